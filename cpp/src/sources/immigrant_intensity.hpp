/// The rate ν of the spikes that have no random parent: the baseline, and in a cluster or a
/// forecast the children of the known spikes. Its times are measured from the model's start.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/model.hpp"
#include "quadrature/piecewise.hpp"
#include "quadrature/time.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail {

class ImmigrantIntensity {
 public:
  /// Good up to the real time `latest`. Custom functions are sampled here, no more coarsely than
  /// the observables' `time_scale` allows.
  ImmigrantIntensity(const Model& model, double latest, Job& job, double time_scale = kInfinity);
  /// Any other rates: constant ones, plus a profile with a component for each neuron.
  ImmigrantIntensity(std::vector<double> constant, Piecewise profile);

  [[nodiscard]] bool is_constant() const { return parts_.empty(); }
  /// The constant part of each neuron's rate.
  [[nodiscard]] std::span<const double> constant() const { return constant_; }
  /// About the most that any neuron's rate reaches.
  [[nodiscard]] double peak() const { return peak_; }
  /// The relative error that sampling and cancellation left, and the part due to a custom baseline.
  [[nodiscard]] double error() const { return error_; }
  [[nodiscard]] double sampling_error() const { return sampling_error_; }

  /// 0, and the later times between which every rate is one polynomial. Rising.
  [[nodiscard]] std::vector<Time> breakpoints() const;

  enum class Of : bool { rates, slopes };

  /// Sets each neuron's rate, or its slope, at the nodes of [from, from + length], which holds no
  /// breakpoint. Returns the sum of the absolute values of their terms, at the last node.
  double evaluate(Time from, double length, std::span<Samples> rates, Of what = Of::rates) const;

  /// For a panel that runs backward from the time `to` for `length`: sets the weights that give
  /// ∫ M ν over [from, to] from M at the nodes, and those that do so with abs(ν). So the sweep
  /// need not break where the immigrant intensity does.
  void weights(Time from, Time to, double length, std::span<Samples> weights,
               std::span<Samples> absolute) const;

 private:
  /// A function with one component for each neuron, or one for all that `factors` scale.
  struct Part {
    Piecewise profile;
    double zero;  ///< The model's start, in the profile's own time.
    std::vector<double> factors;
  };

  void add_part(Part part);
  void merge_parts(double horizon, Job& job);
  void add_steps(const Model& model, double latest, Job& job);

  std::vector<double> constant_;
  std::vector<Part> parts_;
  double peak_ = 0;
  double error_ = 0;
  double sampling_error_ = 0;
};

}  // namespace hawkes_cumulants::detail

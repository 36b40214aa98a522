/// The rate ν of the spikes that have no random parent: the baseline, and in a cluster or a
/// forecast the children of the known spikes. Its times are measured from the model's start.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "model/model.hpp"
#include "quadrature/piecewise.hpp"
#include "quadrature/time.hpp"
#include "runtime/job.hpp"
#include "sources/weight_function.hpp"

namespace hawkes_cumulants::detail {

class ImmigrantIntensity {
 public:
  /// Good up to the real time `latest`. Custom functions are sampled here, no more coarsely than
  /// the observables' `time_scale` allows. In a model that is split, each atom has its share.
  ImmigrantIntensity(const Model& split, double latest, Job& job, double time_scale = kInfinity);
  /// Any other rates: constant ones, plus a profile with a component for each neuron.
  ImmigrantIntensity(std::vector<double> constant, Piecewise profile);
  /// Or a function with a component for each neuron, and then one that bounds the error of each.
  explicit ImmigrantIntensity(WeightFunction with_errors);

  /// Makes weights() quick over many pieces at once, if there is the memory for that.
  void prepare_for_many_points(Job& job);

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

  /// ν is a sum of components: functions of time, each of which some neurons have a multiple of.
  struct Load {
    std::uint32_t component;
    std::uint32_t neuron;
    double factor;
  };
  [[nodiscard]] std::span<const Load> loads() const { return loads_; }
  [[nodiscard]] std::size_t components() const { return components_; }
  /// Whether a component is no part of ν, but bounds the error of one.
  [[nodiscard]] bool is_error(std::size_t component) const { return component >= first_error_; }

  /// For a panel that runs backward from the time `to` for `length`, and for each component: sets
  /// the weights that give its integral with M over [from, to] from M at the nodes, and those for
  /// its absolute value. So the sweep need not break where the immigrant intensity does.
  void component_weights(Time from, Time to, double length, std::span<Samples> weights,
                         std::span<Samples> absolute) const;
  /// The same for each neuron's ν.
  void weights(Time from, Time to, double length, std::span<Samples> weights,
               std::span<Samples> absolute) const;

 private:
  /// A function with one component for each neuron, or one for all that `factors` scale.
  struct Part {
    WeightFunction profile;
    std::vector<double> factors;
  };

  /// `zero` is the model's start, in the profile's own time.
  void add_part(Piecewise profile, double zero, std::vector<double> factors);
  void add_part(Part part);
  void merge_parts(double horizon, Job& job);
  void add_steps(const Model& model, double latest, Job& job);
  void spread_over(const Atoms& atoms);
  void list_loads();
  [[nodiscard]] std::size_t owner(std::size_t j) const { return owners_.empty() ? j : owners_[j]; }

  std::vector<double> constant_;
  std::vector<Part> parts_;
  std::vector<std::uint32_t> owners_;  ///< If the rates are those of atoms, the neuron of each.
  std::vector<Load> loads_;
  std::size_t components_ = 0;  ///< The first is the constant 1, and those of the parts follow.
  std::size_t first_error_ = SIZE_MAX;
  double peak_ = 0;
  double error_ = 0;
  double sampling_error_ = 0;
};

}  // namespace hawkes_cumulants::detail

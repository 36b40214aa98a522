#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "recursion/cumulant_table.hpp"
#include "recursion/integrate.hpp"
#include "sources/observed_source.hpp"
#include "sweep/trajectory.hpp"

namespace hawkes_cumulants::detail {

/// What a polynomial leaves out, over its tail.
inline constexpr double kErrorOverTail = 0.25;

/// The times at which a density will be read, on the forward clock.
struct Reach {
  Time from;      ///< Before this, the functions that read it only fade,
  double memory;  ///< and their integrals are at most this times their largest values.
  Time to;
};

/// The moments M_S of a backward sweep, kept with the digits of each neuron at each time.
class ClusterMoments final : private Reader {
 public:
  /// What is known of one step. Errors are relative.
  struct Step {
    double weight;  ///< Up to 1. It is less where the moments have faded, and matter less.

    double truncation;  ///< What the steps so far have left,
    double rounding;    ///< likewise.
    bool ends_interval;
  };

  ClusterMoments(const Setting& setting, const Multisets& sets, VolterraSolver& solver);

  /// Sweeps to the model's start at `end`, or past the reach until the moments have died out. Says
  /// whether they did so soon enough for times to keep their digits.
  bool record(ObservedSource& source, Time end, const Reach& reach);

  /// As [set][neuron], from the first multiset that is not empty.
  [[nodiscard]] const Trajectory& moments() const { return moments_; }
  [[nodiscard]] std::span<const Step> steps() const { return steps_; }
  /// The worst relative tail of any neuron on a step. One that is faint among moments times `rates`
  /// is judged by their mean.
  [[nodiscard]] double tail(std::size_t step, std::span<const Samples> rates) const;
  /// The relative error that belongs to no step: the solver's, and that of what was left out.
  [[nodiscard]] double error() const { return error_; }

 private:
  /// Of one multiset and neuron, since the sweep has passed the reach.
  struct Extent {
    double peak = 0;
    double mass = 0;
  };

  /// Of one multiset and neuron, on one step.
  struct Outline {
    double size;
    double tail;
  };

  Sensitivity weigh(const Panel& panel, const LocalError& error) override;
  Rest read(const Panel& panel) override;
  [[nodiscard]] double share_left(const Panel& panel);
  [[nodiscard]] double share_of_immigrants(const Panel& panel);

  const Setting& setting_;
  const Multisets& sets_;
  VolterraSolver& solver_;
  CumulantTable table_;
  Trajectory moments_;
  std::vector<Step> steps_;
  std::vector<std::vector<Outline>> outlines_;  ///< [step][set][neuron]
  double error_ = 0;

  // Of the sweep that is under way.
  ErrorControl control_;
  Time first_ = 0;
  Time end_ = 0;
  Time fades_from_ = 0;
  double memory_ = 0;
  std::vector<Extent> extents_;
  std::vector<double> integrals_;  ///< Of each multiset against abs(ν), likewise.
  Step tried_{};                   ///< The step being tried,
  std::vector<Outline> outline_;
  std::vector<double> tried_integrals_;
  double share_ = 1;  ///< and how much of the moments is left on it.
  bool is_endless_ = false;
};

}  // namespace hawkes_cumulants::detail

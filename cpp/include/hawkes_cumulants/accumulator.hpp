#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/sample_cumulant.hpp"
#include "hawkes_cumulants/spikes.hpp"

namespace hawkes_cumulants {

namespace detail::sampling {
class Observer;
}

/// Estimates a joint cumulant from the spikes of a host's own simulator, as they happen:
///
///     Accumulator third(model, {v(0.1), v(0.1), v(0.1)});
///     for (each trial) {
///       for (each spike) third.add_spike(neuron, time);
///       third.end_trial();
///     }
///     const Estimate estimate = third.estimate();
///
/// It holds the spikes of the current trial only. One thread may change it at a time. To use many,
/// give each a copy made before the first trial, and merge them.
class Accumulator {
 public:
  /// The model gives the number of neurons, their labels, and the rates that an Intensity reads.
  /// Its known spikes, if it has any, are not added: the host passes every spike that is to count.
  /// No spike may come before `start`.
  Accumulator(const Hawkes& model, const std::vector<Observable>& observables, double start = 0.0,
              const Options& options = {});

  /// For observables that need no model.
  Accumulator(std::size_t neurons, const std::vector<Observable>& observables, double start = 0.0,
              const Options& options = {});

  /// Spikes may come in any order. Bad input throws std::invalid_argument and changes nothing.
  /// A spike needs its mark if a weighted signal or an Intensity depends on that.
  void add_spike(std::size_t neuron, double time, std::optional<double> mark = {});

  /// Counts the trial, silent or not, and begins the next. It calls the functions of weighted
  /// signals.
  void end_trial();

  /// Adds the finished trials of another accumulator. Throws std::invalid_argument unless it was
  /// made with the same list of observables; their custom functions are not compared.
  void merge(const Accumulator& other);

  /// The number of finished trials.
  [[nodiscard]] std::size_t trials() const { return sums_.trials(); }

  /// The k-statistic of the finished trials. Throws std::invalid_argument if they are too few.
  [[nodiscard]] Estimate estimate(const Options& options = {}) const {
    return sums_.estimate(options);
  }

  /// Their sums, to merge with those of other processes.
  [[nodiscard]] const RunningCumulant& sums() const { return sums_; }

 private:
  Accumulator(std::size_t neurons, const detail::Model* model,
              const std::vector<Observable>& observables, double start, const Options& options);

  std::vector<Observable> observables_;
  double start_;
  double last_read_;
  std::shared_ptr<const detail::sampling::Observer> observer_;
  RunningCumulant sums_;
  Trains trains_;
  Trains marks_;
  std::vector<bool> needs_marks_;  ///< For each neuron.
  std::vector<double> values_;
};

}  // namespace hawkes_cumulants

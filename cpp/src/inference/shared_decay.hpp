/// The features of an exponential kernel whose pairs all have one decay and one delay, at the cost
/// of an addition for each spike and target.
///
/// Levels are scaled by exp(decay · (time − epoch)), so they change only at their own source's
/// spikes, and the factor of each spike serves all targets. A new epoch begins before digits are
/// lost.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "inference/filter.hpp"
#include "inference/merge.hpp"
#include "inference/recording.hpp"

namespace hawkes_cumulants::detail::inference {

/// The spikes of all neurons in order, trial after trial.
struct Population {
  Population(const Recording& recording, Job& job);
  /// The most that it takes, for each spike.
  static std::size_t bytes(const Recording& recording) {
    return 2 * sizeof(Event) + (recording.has_gains() ? sizeof(double) : 0);
  }

  std::vector<Event> spikes;
  std::vector<double> gains;        ///< Empty if all are 1.
  std::vector<std::size_t> starts;  ///< Of each trial's, and then their end.
};

class SharedDecay {
 public:
  SharedDecay(const Population& population, const Recording& recording, double decay, double delay);

  /// Whether it keeps the digits of integrals, and the weights and epochs are such that it pays.
  static bool suits(const Recording& recording, const Weights& weights, double decay);
  /// Whether one filter is quicker than one for each of these features.
  [[nodiscard]] bool pays_for(std::span<const Feature> features, std::size_t readings) const;

  [[nodiscard]] std::unique_ptr<Filter> filter(std::span<const Feature> features) const;

 private:
  class Levels;

  const Population& population_;
  const Recording& recording_;
  double decay_;
  double delay_;
  std::vector<double> growths_;  ///< The factor of each spike; 0 if it begins an epoch.
};

}  // namespace hawkes_cumulants::detail::inference

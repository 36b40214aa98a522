#pragma once

#include <cstddef>
#include <vector>

#include "hawkes_cumulants/spikes.hpp"
#include "model/model.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::inference {

/// What the kernel of each of one neuron's spikes is multiplied by, trial after trial.
class Gains {
 public:
  /// Throws std::invalid_argument if a gain is infinite, or depends on a mark that is missing.
  Gains(const Network& network, std::size_t neuron, const std::vector<Spikes>& parts, Job& job);
  /// Whether any may differ from 1. If not, none is kept.
  static bool are_needed(const Network& network, std::size_t neuron);

  /// Those from the spike with that number on, and a 0 after the last; or null if all are 1.
  [[nodiscard]] const double* from(std::size_t spike) const {
    return values_.empty() ? nullptr : &values_[spike];
  }
  /// It is the mean gain of the law that a fit gives the neuron.
  [[nodiscard]] double mean() const { return mean_; }
  /// Whether the largest is within that factor of the median of those above 0.
  [[nodiscard]] bool are_within(double factor) const;

 private:
  std::vector<double> values_;
  double mean_;
};

}  // namespace hawkes_cumulants::detail::inference

#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/result.hpp"
#include "model/marks/atoms.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::longrun {

/// The stationary process that a model is, or tends to from silence.
struct Limit {
  Limit(const Hawkes& of, Job& job);

  [[nodiscard]] std::size_t size() const { return model.size(); }
  [[nodiscard]] std::span<const double> rates() const { return model.stationary_rates; }

  /// The model as it serves joint cumulants of up to `order` of these neurons' counts.
  [[nodiscard]] SplitModel split(std::span<const std::size_t> neurons,
                                 std::span<const std::size_t> limits, std::size_t order,
                                 Job& job) const;
  /// Each neuron's rate times the variance of its gain over the mean one. That is what marks add to
  /// its weight as a common ancestor of two spikes.
  [[nodiscard]] std::vector<double> mark_noise(Job& job) const;

  /// A result of this shape that holds zeros.
  [[nodiscard]] Result blank(std::vector<std::size_t> shape) const;

  Model model;
  bool rectified;  ///< Whether a rate is negative.
};

Weights transposed(const Weights& weights);

/// Throws std::overflow_error unless the value is finite.
void check_range(double value);

/// Checks the range of the values, and sets `value` and `error` if there is just one.
Result finished(Result result);

}  // namespace hawkes_cumulants::detail::longrun

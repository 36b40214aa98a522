#pragma once

#include <cstddef>
#include <limits>
#include <vector>

namespace hawkes_cumulants {

/// One number or an array of them, with estimates of their absolute errors.
struct Result {
  /// The result and its error where there is just one; otherwise NaN.
  double value = std::numeric_limits<double>::quiet_NaN();
  double error = std::numeric_limits<double>::quiet_NaN();

  /// All results, in row-major order. For a function of observables, the last axis of `shape`
  /// runs over their times, and has length 1 if each is read at a single time.
  std::vector<double> values;
  std::vector<double> errors;
  std::vector<std::size_t> shape;

  /// The linear model is no spike train here: a mean rate or a variance is negative. The values
  /// are then those of the linear equations, not of a process whose rates are clipped at zero.
  bool rectified = false;
};

}  // namespace hawkes_cumulants

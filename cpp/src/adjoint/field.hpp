#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "sweep/refine.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The derivatives of one field of a Gradient, at one point.
struct Field {
  std::vector<double> values;
  double magnitude = 0;  ///< The largest sum of the absolute values of the terms of one of them.
  ErrorEstimate estimate{};
  /// Whether it is judged against its terms. A rise moves a shape's mass and adds none, so those of
  /// its derivative cancel in a long window, and in a stationary mean to the last digit.
  bool may_cancel = false;
};

/// A sum, and that of the absolute values of its terms.
struct Sum {
  double value = 0;
  double magnitude = 0;

  void operator+=(double term) {
    value += term;
    magnitude += std::abs(term);
  }
};

inline Field field_of(const std::vector<Sum>& sums) {
  Field field;
  for (const Sum& sum : sums) {
    field.values.push_back(sum.value);
    field.magnitude = std::max(field.magnitude, sum.magnitude);
  }
  return field;
}

}  // namespace hawkes_cumulants::detail::adjoint

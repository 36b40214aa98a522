#pragma once

#include <span>
#include <vector>

#include "inference/newton.hpp"

namespace hawkes_cumulants::detail::inference {

struct Covariance {
  /// Of all variables. It is 0 for those on a bound, and for any that depend on earlier ones.
  std::vector<double> matrix;
  /// To be added to each one's error: NaN on a bound, infinite if it cannot be told, and else 0.
  std::vector<double> doubt;
};

/// The inverse of the information, over the variables that are inside their bounds.
Covariance covariance_at(const Expansion& best, std::span<const Variable> variables, Job& job);

}  // namespace hawkes_cumulants::detail::inference

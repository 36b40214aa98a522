#pragma once

#include <limits>

namespace hawkes_cumulants::detail {

inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// Below this, a value is as good as 0: its products are about to underflow.
inline constexpr double kNegligible = 1e-290;

/// No result is asked for a smaller absolute error, since it may be made of negligible terms.
inline constexpr double kSmallestError = 1e-280;

}  // namespace hawkes_cumulants::detail

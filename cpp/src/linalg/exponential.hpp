/// The matrix exponential, by scaling and squaring. Matrices are square and row by row.
///
/// Each squaring doubles the error, so it works in pairs of doubles: with plain ones, a slow mode
/// beside one a million times faster would keep ten digits.
#pragma once

#include <cstddef>
#include <vector>

#include "runtime/double_double.hpp"

namespace hawkes_cumulants::detail {

using PreciseMatrix = std::vector<DoubleDouble>;

/// exp(time · matrix).
PreciseMatrix exponential(const PreciseMatrix& matrix, std::size_t size, double time);

PreciseMatrix square(const PreciseMatrix& matrix, std::size_t size);

}  // namespace hawkes_cumulants::detail

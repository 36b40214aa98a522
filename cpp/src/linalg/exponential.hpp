/// Eigen's matrix exponential, kept to one translation unit. Matrices are square and row by row.
///
/// It works in extended precision, since squaring doubles the error each time: with plain doubles,
/// a slow mode beside one a million times faster would keep ten digits.
#pragma once

#include <cstddef>
#include <vector>

namespace hawkes_cumulants::detail {

using PreciseMatrix = std::vector<long double>;

/// exp(time · matrix).
PreciseMatrix exponential(const PreciseMatrix& matrix, std::size_t size, double time);

PreciseMatrix square(const PreciseMatrix& matrix, std::size_t size);

PreciseMatrix inverse(const PreciseMatrix& matrix, std::size_t size);

}  // namespace hawkes_cumulants::detail

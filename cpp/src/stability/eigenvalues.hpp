/// The spectrum of one strongly connected block.
#pragma once

#include <complex>
#include <cstddef>
#include <optional>
#include <vector>

#include "hawkes_cumulants/weights.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail {

/// The most neurons for which finding all eigenvalues is quick.
inline constexpr std::size_t kSmallSpectrum = 300;

/// Powers of two d, such that matrix(i, j) · d[j] / d[i] has rows and columns of like sizes.
std::vector<double> balancing(const Weights& matrix);

std::vector<std::complex<double>> eigenvalues(const Weights& matrix);

/// Throws AccuracyError if a large block's outermost eigenvalues are too crowded to tell apart.
double largest_modulus(const Weights& matrix, Job& job);

/// Whether the radius of a matrix with no negative entry is below a level, if the power method can
/// soon tell.
std::optional<bool> is_radius_below(const Weights& matrix, double level, Job& job);

/// Fixed values in (−1, 1) with no pattern, so that every mode has a share in them.
std::vector<double> scattered_values(std::size_t count);

}  // namespace hawkes_cumulants::detail

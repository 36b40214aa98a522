/// Series in the Hermite polynomials H_n times the Gaussian density φ. A `scaled` series holds
/// c_n √n!, the coefficients of the orthonormal polynomials.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace hawkes_cumulants::detail {

/// Appends the c_n of a law with the cumulants κ₁, κ₂, …, and their scaled values: in Edgeworth's
/// grouping, or else as Gram and Charlier's plain series. Throws std::overflow_error if it must.
void expand_in_hermite(std::span<const double> cumulants, std::size_t degree, bool grouped,
                       std::vector<double>& coefficients, std::vector<double>& scaled);

/// φ(z) Σ c_n H_n(z).
double hermite_sum(std::span<const double> scaled, double z);

/// Its integral above z, or with `side` −1 below it.
double hermite_tail(std::span<const double> scaled, double z, double side);

/// The integral of its negative part, as a positive number.
double hermite_negative_mass(std::span<const double> scaled);

}  // namespace hawkes_cumulants::detail

#pragma once

#include <complex>
#include <vector>

namespace hawkes_cumulants::detail {

/// The sums Σ_k terms[k] exp(−2πi k j / n) for each j, where n = terms.size() is a power of two.
std::vector<std::complex<double>> fourier_sums(std::vector<std::complex<double>> terms);

}  // namespace hawkes_cumulants::detail

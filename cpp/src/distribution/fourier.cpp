#include "distribution/fourier.hpp"

#include <cstddef>
#include <numbers>
#include <utility>

namespace hawkes_cumulants::detail {

/// Cooley and Tukey's method, in place.
std::vector<std::complex<double>> fourier_sums(std::vector<std::complex<double>> terms) {
  const std::size_t n = terms.size();
  for (std::size_t k = 1, reversed = 0; k < n; ++k) {
    std::size_t bit = n / 2;
    for (; (reversed & bit) != 0; bit /= 2) reversed ^= bit;
    reversed |= bit;
    if (k < reversed) std::swap(terms[k], terms[reversed]);
  }
  std::vector<std::complex<double>> roots(n / 2);
  for (std::size_t k = 0; k < roots.size(); ++k) {
    const double turns = static_cast<double>(k) / static_cast<double>(n);
    roots[k] = std::polar(1.0, -2 * std::numbers::pi * turns);
  }
  for (std::size_t half = 1, stride = n / 2; half < n; half *= 2, stride /= 2) {
    for (std::size_t first = 0; first < n; first += 2 * half) {
      for (std::size_t k = 0; k < half; ++k) {
        const std::complex<double> odd = roots[k * stride] * terms[first + half + k];
        terms[first + half + k] = terms[first + k] - odd;
        terms[first + k] += odd;
      }
    }
  }
  return terms;
}

}  // namespace hawkes_cumulants::detail

#include "inference/cholesky.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail::inference {

Cholesky::Cholesky(std::span<const double> matrix, std::size_t size,
                   std::span<const std::size_t> chosen, double tolerance, Job& job)
    : size_(chosen.size()), factor_(size_ * size_) {
  const std::size_t n = size_;
  for (std::size_t a = 0; a < n; ++a) {
    double* const row = &factor_[a * n];
    for (std::size_t b = a; b < n; ++b) row[b] = matrix[chosen[a] * size + chosen[b]];
    const double diagonal = row[a];
    vectorised([&](auto) {
      for (std::size_t k = 0; k < a; ++k) {
        const double* const above = &factor_[k * n];
        const double share = above[a];
        if (share == 0) continue;  // As between the steps of a baseline.
        for (std::size_t b = a; b < n; ++b) row[b] -= share * above[b];
      }
    });
    if (row[a] > tolerance * diagonal && row[a] > 0) {
      const double scale = 1 / std::sqrt(row[a]);
      for (std::size_t b = a; b < n; ++b) row[b] *= scale;
    } else {
      std::fill(row + a, row + n, 0.0);
    }
    if (a % 64 == 63) job.poll();
  }
}

void Cholesky::solve(std::span<double> values) const {
  const std::size_t n = size_;
  for (std::size_t a = 0; a < n; ++a) {
    const double* const row = &factor_[a * n];
    const double value = values[a] = is_dependent(a) ? 0 : values[a] / row[a];
    for (std::size_t b = a + 1; value != 0 && b < n; ++b) values[b] -= value * row[b];
  }
  for (std::size_t a = n; a-- > 0;) {
    if (is_dependent(a)) continue;
    const double* const row = &factor_[a * n];
    double value = values[a];
    for (std::size_t b = a + 1; b < n; ++b) value -= row[b] * values[b];
    values[a] = value / row[a];
  }
}

}  // namespace hawkes_cumulants::detail::inference

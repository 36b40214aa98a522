#include "volterra/history/restrictions.hpp"

#include <cmath>

#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {

/// Bonnet's recurrence t p_n = a_{n+1} p_{n+1} + a_n p_{n−1} at a stretched argument, with a part
/// in each vector lane.
SeriesMap sum_of_restrictions(double width, double rest, const std::array<double, kNodes>& places,
                              const std::array<double, kNodes>& weights) {
  static const auto a = [] {
    const Series& norms = series_basis().at_end;
    std::array<double, kNodes + 1> steps{};
    for (std::size_t n = 1; n < kNodes; ++n) {
      steps[n] = static_cast<double>(n) / (norms[n - 1] * norms[n]);
    }
    return steps;
  }();
  SeriesMap sum{};
  vectorised([&]<class S>(S) {
    constexpr std::size_t kVectors = kNodes / S::kLanes;
    Samples centres;
    // [parity of n][coefficient, between zeros][part]
    std::array<std::array<Samples, kNodes + 2>, 2> rows{};
    for (std::size_t q = 0; q < kNodes; ++q) {
      centres[q] = rest * (2 * places[q] - 1);
      rows[0][1][q] = weights[q];
      sum[0][0] += weights[q];
    }
    for (std::size_t n = 0; n + 1 < kNodes; ++n) {
      const double scale = 1 / a[n + 1];
      const auto& row = rows[n % 2];
      for (std::size_t m = 0; m <= n + 1; ++m) {
        const double below = width * a[m];
        const double above = width * a[m + 1];
        double* next = rows[1 - n % 2][m + 1].data();
        typename S::Vector total{};
        for (std::size_t v = 0; v < kVectors; ++v) {
          S::at(next)[v] =
              scale *
              (below * S::at(row[m].data())[v] + above * S::at(row[m + 2].data())[v] +
               S::at(centres.data())[v] * S::at(row[m + 1].data())[v] - a[n] * S::at(next)[v]);
          total += S::at(next)[v];
        }
        double entry = total[0];
        for (std::size_t lane = 1; lane < S::kLanes; ++lane) entry += total[lane];
        sum[n + 1][m] = entry;
      }
    }
  });
  return sum;
}

SeriesMap mirrored(const SeriesMap& map) {
  SeriesMap mirror;
  for (std::size_t n = 0; n < kNodes; ++n) {
    const double sign = n % 2 == 0 ? 1 : -1;
    for (std::size_t m = 0; m < kNodes; m += 2) {
      mirror[n][m] = sign * map[n][m];
      mirror[n][m + 1] = -sign * map[n][m + 1];
    }
  }
  return mirror;
}

SeriesMap fit_of(const SeriesMap& restriction, double width) {
  SeriesMap fit;
  for (std::size_t n = 0; n < kNodes; ++n) {
    for (std::size_t m = 0; m < kNodes; ++m) fit[n][m] = width * restriction[m][n];
  }
  return fit;
}

}  // namespace hawkes_cumulants::detail

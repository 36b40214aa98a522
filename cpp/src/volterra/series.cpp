#include "volterra/series.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/multiply.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

SeriesBasis make_basis() {
  const PanelRule& rule = panel_rule();
  SeriesBasis basis{};
  for (std::size_t n = 0; n < kNodes; ++n) {
    basis.at_end[n] = std::sqrt(2 * static_cast<double>(n) + 1);
    for (std::size_t k = 0; k < kNodes; ++k) {
      basis.from_nodes[k][n] = rule.to_legendre[n][k] / basis.at_end[n];
      basis.to_nodes[n][k] = basis.from_nodes[k][n] / rule.weights[k];
    }
  }
  return basis;
}

/// The a_n of t p_n = a_{n+1} p_{n+1} + a_n p_{n−1}, where t = 2x − 1.
std::array<double, kNodes + 1> make_recurrence() {
  std::array<double, kNodes + 1> a{};
  for (std::size_t k = 1; k < a.size(); ++k) {
    const auto n = static_cast<double>(k);
    a[k] = n / std::sqrt(4 * n * n - 1);
  }
  return a;
}

/// The recurrence at a stretched argument. Rounding must not look like roughness, least of all near
/// criticality, which amplifies it. So the map is exactly triangular, and for a wide part it is
/// found as a change to the identity.
SeriesMap restricted_to(Part part) {
  static const auto a = make_recurrence();
  const double centre = part.before - part.after;
  const double identity = part.width > 0.5 ? 1 : 0;
  const double cut = identity * (part.before + part.after);
  // Row n + 1 is for polynomial n, between two zeros. The vector loop stays off the returned map,
  // which GCC 12 may place without its alignment.
  std::array<std::array<double, kNodes + 2>, kNodes + 1> rows{};
  rows[1][1] = 1 - identity;
  vectorised([&]<class S>(S) {
    for (std::size_t n = 0; n + 1 < kNodes; ++n) {
      const double scale = 1 / a[n + 1];
      const double* before = &rows[n][1];
      const double* row = &rows[n + 1][1];
      double* next = &rows[n + 2][1];
      for (std::size_t m = 0; m < kNodes; m += S::kLanes) {
        const auto times_t =
            *S::at(&a[m]) * *S::at(row + m - 1) + *S::at(&a[m + 1]) * *S::at(row + m + 1);
        *S::at(next + m) =
            (part.width * times_t + centre * *S::at(row + m) - a[n] * *S::at(before + m)) * scale;
      }
      if (n > 0) next[n - 1] -= cut * a[n] * scale;
      next[n] += identity * centre * scale;
      next[n + 1] -= cut;
    }
  });
  SeriesMap map;
  for (std::size_t n = 0; n < kNodes; ++n) {
    std::copy_n(&rows[n + 1][1], kNodes, map[n].begin());
    map[n][n] += identity;
  }
  return map;
}

/// Integration from 0, which is tridiagonal. Degree 16 folds into 15, so as to keep the end value.
SeriesMap make_integration() {
  SeriesMap map{};
  for (std::size_t k = 1; k < kNodes; ++k) {
    const auto n = static_cast<double>(k);
    map[k - 1][k] = 0.5 / std::sqrt(4 * n * n - 1);
    map[k][k - 1] = -map[k - 1][k];
  }
  map[0][0] = 0.5;
  map[kNodes - 1][kNodes - 1] = 0.5 / (2 * kNodes - 1);
  return map;
}

void images(std::span<const Series> in, const SeriesMap& map, std::span<Series> out, bool add) {
  if (in.empty()) return;
  multiply({in.size(), kNodes, kNodes, in[0].data(), kNodes, map[0].data(), kNodes, out[0].data(),
            kNodes, add});
}

}  // namespace

const SeriesBasis& series_basis() {
  static const SeriesBasis basis = make_basis();
  return basis;
}

SeriesMap transfer(Part source, Part target) {
  if (target.is_whole()) return restricted_to(source);
  const SeriesMap inverse = restricted_to(target);
  SeriesMap fit;
  for (std::size_t n = 0; n < kNodes; ++n) {
    for (std::size_t m = 0; m < kNodes; ++m) fit[n][m] = target.width * inverse[m][n];
  }
  return source.is_whole() ? fit : compose(restricted_to(source), fit);
}

/// (I + decay · length · J)⁻¹ length · J, with J the integration. No pivot is below 1.
SeriesMap leaky_integration(double decay, double length) {
  static const SeriesMap integration = make_integration();
  const double z = decay * length;
  SeriesMap map{};
  Series above{};
  for (std::size_t n = 0; n < kNodes; ++n) {
    double pivot = 1 + z * integration[n][n];
    add_scaled(length, integration[n], map[n]);
    if (n > 0) {
      pivot -= z * integration[n][n - 1] * above[n - 1];
      add_scaled(-z * integration[n][n - 1], map[n - 1], map[n]);
    }
    for (double& value : map[n]) value /= pivot;
    if (n + 1 < kNodes) above[n] = z * integration[n][n + 1] / pivot;
  }
  for (std::size_t n = kNodes - 1; n-- > 0;) add_scaled(-above[n], map[n + 1], map[n]);
  return map;
}

SeriesMap compose(const SeriesMap& first, const SeriesMap& second) {
  SeriesMap both;
  set_images(first, second, both);
  return both;
}

void set_images(std::span<const Series> in, const SeriesMap& map, std::span<Series> out) {
  images(in, map, out, false);
}

void add_images(std::span<const Series> in, const SeriesMap& map, std::span<Series> out) {
  images(in, map, out, true);
}

}  // namespace hawkes_cumulants::detail

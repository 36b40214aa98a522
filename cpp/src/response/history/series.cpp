#include "response/history/series.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/multiply.hpp"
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

/// The recurrence at a stretched argument. The map is exactly triangular, so that rounding does not
/// look like roughness, however small the part.
SeriesMap restricted_to(Part part) {
  static const auto a = make_recurrence();
  const double centre = 2 * part.from + part.width - 1;
  SeriesMap map;
  map[0] = {{1}};
  vectorised([&]<class S>(S) {
    std::array<double, kNodes + 2> row{0, 1};  // The last one, between two zeros.
    Series before{};
    for (std::size_t n = 0; n + 1 < kNodes; ++n) {
      for (std::size_t m = 0; m < kNodes; m += S::kLanes) {
        const auto times_t =
            *S::at(&a[m]) * *S::at(&row[m]) + *S::at(&a[m + 1]) * *S::at(&row[m + 2]);
        *S::at(&map[n + 1][m]) =
            (part.width * times_t + centre * *S::at(&map[n][m]) - a[n] * *S::at(&before[m])) *
            (1 / a[n + 1]);
      }
      before = map[n];
      std::copy(map[n + 1].begin(), map[n + 1].end(), row.begin() + 1);
    }
  });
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
  if (target.from == 0 && target.width == 1) return restricted_to(source);
  const SeriesMap inverse = restricted_to(target);
  SeriesMap fit;
  for (std::size_t n = 0; n < kNodes; ++n) {
    for (std::size_t m = 0; m < kNodes; ++m) fit[n][m] = target.width * inverse[m][n];
  }
  return source.from == 0 && source.width == 1 ? fit : compose(restricted_to(source), fit);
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

/// Convolution is a sum of delays, ∫ k(y) D(y) dy. While the way in which the delayed panel
/// overlaps the other stays the same, D(y) is a polynomial of degree 31, so 32 of its values give
/// the integral exactly, however fine the profile's features are.
#include "volterra/history/influence.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "runtime/double_double.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kLags = 2 * kNodes;
constexpr std::size_t kPoints = 3 * kNodes;  // Enough for the degree 15 + 31.

using LagValues = std::array<double, kLags>;
using PointValues = std::array<double, kPoints>;

struct Span {
  double from;
  double width;
};

struct Rules {
  LagValues lags;       ///< Chebyshev's extrema. D is exact at the ends, where a short kernel lies.
  LagValues signs;      ///< Their barycentric weights.
  PointValues points;   ///< Fejér's first rule,
  PointValues weights;  ///< on [0, 1].
};

Rules make_rules() {
  const auto square_sine = [](double angle) { return std::sin(angle) * std::sin(angle); };
  Rules rules{};
  for (std::size_t q = 0; q < kLags; ++q) {
    rules.lags[q] = square_sine(std::numbers::pi / 2 * (static_cast<double>(q) / (kLags - 1)));
    rules.signs[q] = (q % 2 == 0 ? 1 : -1) * (q == 0 || q == kLags - 1 ? 0.5 : 1);
  }
  // The weights 1 − 2 Σ cos(2jθ) / (4j² − 1), written so that no term is negative.
  for (std::size_t k = 0; k < kPoints / 2; ++k) {
    const double angle = std::numbers::pi * (static_cast<double>(k) + 0.5) / kPoints;
    DoubleDouble sum = 1.0 / (kPoints + 1);
    for (std::size_t j = 1; j <= kPoints / 2; ++j) {
      const auto n = static_cast<double>(j);
      sum += 4 * square_sine(n * angle) / (4 * n * n - 1);
    }
    rules.points[k] = square_sine(angle / 2);
    rules.points[kPoints - 1 - k] = 1 - rules.points[k];
    rules.weights[k] = rules.weights[kPoints - 1 - k] = (sum / kPoints).high;
  }
  return rules;
}

const Rules& rules() {
  static const Rules made = make_rules();
  return made;
}

/// Calls use(node, terms) with the terms of the barycentric formula at all points, and sums them.
/// A point that falls on a node is moved off it by far less than rounding.
template <std::size_t Count, class Use>
PointValues barycentric_sums(const std::array<double, Count>& nodes,
                             const std::array<double, Count>& signs, const PointValues& at,
                             const Use& use) {
  PointValues sums{};
  for (std::size_t q = 0; q < Count; ++q) {
    PointValues terms;
    for (std::size_t k = 0; k < kPoints; ++k) {
      terms[k] = signs[q] / ((at[k] - nodes[q]) + 1e-150);
      sums[k] += terms[k];
    }
    use(q, terms);
  }
  return sums;
}

/// Adds the integral of one piece, over a part of the range, against each Lagrange polynomial.
void add_piece(const Samples& piece, Span of_piece, Span of_range, double width,
               LagValues& totals) {
  const Rules& rule = rules();
  const PanelRule& panel = panel_rule();
  const double size = magnitude(piece);
  if (size == 0) return;
  vectorised([&](auto) {
    PointValues in_piece;
    PointValues in_range;
    for (std::size_t k = 0; k < kPoints; ++k) {
      in_piece[k] = of_piece.from + of_piece.width * rule.points[k];
      in_range[k] = of_range.from + of_range.width * rule.points[k];
    }
    PointValues mass{};
    const PointValues below = barycentric_sums(panel.nodes, panel.barycentric, in_piece,
                                               [&](std::size_t q, const PointValues& terms) {
                                                 for (std::size_t k = 0; k < kPoints; ++k)
                                                   mass[k] += piece[q] / size * terms[k];
                                               });
    std::array<PointValues, kLags> lagrange;
    const PointValues sums =
        barycentric_sums(rule.lags, rule.signs, in_range,
                         [&](std::size_t q, const PointValues& terms) { lagrange[q] = terms; });
    for (std::size_t k = 0; k < kPoints; ++k)
      mass[k] = mass[k] / below[k] * rule.weights[k] / sums[k];
    for (std::size_t q = 0; q < kLags; ++q) {
      std::array<double, 8> lanes{};
      for (std::size_t k = 0; k < kPoints; k += lanes.size()) {
        for (std::size_t v = 0; v < lanes.size(); ++v) lanes[v] += mass[k + v] * lagrange[q][k + v];
      }
      double sum = 0;
      for (const double lane : lanes) sum += lane;
      totals[q] += sum * (size * width);
    }
  });
}

/// Adds ∫ k(from + width · x) delay(x) width dx, over [0, 1].
template <class Delay>
void add_range(const Piecewise& profile, double from, double width, const Delay& delay,
               SeriesMap& sum) {
  LagValues weights{};
  for (std::size_t p = profile.find(from); p < profile.pieces(); ++p) {
    const double edge = profile.edges[p] - from;
    const double start = std::max(edge, 0.0);
    const double overlap = std::min(profile.edges[p + 1] - from, width) - start;
    if (!(overlap > 0)) break;
    const double length = profile.edges[p + 1] - profile.edges[p];
    add_piece(profile.samples[p], {(start - edge) / length, overlap / length},
              {start / width, overlap / width}, overlap, weights);
  }
  for (std::size_t q = 0; q < kLags; ++q) {
    if (weights[q] == 0) continue;
    const SeriesMap map = delay(rules().lags[q]);
    for (std::size_t n = 0; n < kNodes; ++n) add_scaled(weights[q], map[n], sum[n]);
  }
}

/// The start of a panel, or its end: as long as `share` of it, less a fraction of that.
Part head(double share, double less) { return {0, share * (1 - less), (1 - share) + share * less}; }
Part foot(double share, double less) { return {head(share, less).after, share * (1 - less), 0}; }

/// The lags at which the source's start still lies over the target's end.
void add_leaving(const PiecewiseShape& profile, double from, const PanelPair& pair,
                 SeriesMap& sum) {
  const double shorter = std::min(pair.source, pair.target);
  const auto delay = [&](double x) {
    return transfer(head(shorter / pair.source, x), foot(shorter / pair.target, x));
  };
  add_range(profile.pieces(), from, shorter, delay, sum);
}

/// Where the profile is smooth, Gauss's rule on both panels does as well.
SeriesMap by_gauss(const PiecewiseShape& profile, const PanelPair& pair) {
  const PanelRule& rule = panel_rule();
  const std::vector<double>& edges = profile.pieces().edges;
  std::size_t p = 0;  // The piece of the last lag, which most often holds the next.
  const auto value = [&](double lag) {
    if (edges.size() < 2 || lag < edges.front() || lag > edges.back()) return 0.0;
    if (lag < edges[p] || lag >= edges[p + 1]) p = profile.pieces().find(lag);
    return interpolate(profile.pieces().samples[p], (lag - edges[p]) / (edges[p + 1] - edges[p]));
  };
  SeriesMap values;
  for (std::size_t k = 0; k < kNodes; ++k) {
    const double lag = pair.gap + pair.source * rule.nodes[kNodes - 1 - k];
    for (std::size_t i = 0; i < kNodes; ++i) {
      values[k][i] = pair.source * rule.weights[k] * value(lag + pair.target * rule.nodes[i]);
    }
  }
  return compose(series_basis().to_nodes, compose(values, series_basis().from_nodes));
}

}  // namespace

SeriesMap influence(const PiecewiseShape& profile, const PanelPair& pair) {
  const auto [shorter, longer] = std::minmax(pair.source, pair.target);
  if (longer <= profile.smooth_length(pair.least_lag(), pair.most_lag())) {
    return by_gauss(profile, pair);
  }
  const double of_source = shorter / pair.source;
  const double of_target = shorter / pair.target;
  const auto entering = [&](double x) {
    return transfer(foot(of_source, 1 - x), head(of_target, 1 - x));
  };
  const auto inside = [&](double x) {
    return transfer({(1 - x) * (1 - of_source), of_source, x * (1 - of_source)},
                    {x * (1 - of_target), of_target, (1 - x) * (1 - of_target)});
  };
  SeriesMap sum{};
  add_range(profile.pieces(), pair.gap, shorter, entering, sum);
  add_range(profile.pieces(), pair.gap + shorter, longer - shorter, inside, sum);
  add_leaving(profile, pair.gap + longer, pair, sum);
  return sum;
}

SeriesMap own_influence(const PiecewiseShape& profile, double length) {
  SeriesMap sum{};
  if (profile.largest(0, length * (1 - 1e-10)) > 0)
    add_leaving(profile, 0, {length, 0, length}, sum);
  return sum;
}

}  // namespace hawkes_cumulants::detail

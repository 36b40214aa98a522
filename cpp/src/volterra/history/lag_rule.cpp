#include "volterra/history/lag_rule.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "runtime/double_double.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

template <std::size_t Count>
struct Quadrature {
  std::array<double, Count> points;
  std::array<double, Count> weights;
};

double square_sine(double angle) { return std::sin(angle) * std::sin(angle); }

/// Fejér's first rule on [0, 1], with enough points for the degree 15 + 31.
auto make_fejer_rule() {
  constexpr std::size_t kPoints = 3 * kNodes;
  Quadrature<kPoints> rule{};
  // The weights 1 − 2 Σ cos(2jθ) / (4j² − 1), written so that no term is negative.
  for (std::size_t k = 0; k < kPoints / 2; ++k) {
    const double angle = std::numbers::pi * (static_cast<double>(k) + 0.5) / kPoints;
    DoubleDouble sum = 1.0 / (kPoints + 1);
    for (std::size_t j = 1; j <= kPoints / 2; ++j) {
      const auto n = static_cast<double>(j);
      sum += 4 * square_sine(n * angle) / (4 * n * n - 1);
    }
    rule.points[k] = square_sine(angle / 2);
    rule.points[kPoints - 1 - k] = 1 - rule.points[k];
    rule.weights[k] = rule.weights[kPoints - 1 - k] = (sum / kPoints).high;
  }
  return rule;
}

template <class Points>
Points stretched(Points points, double from, double width) {
  for (double& point : points) point = from + width * point;
  return points;
}

}  // namespace

template <std::size_t Lags>
LagRule<Lags>::LagRule() {
  for (std::size_t q = 0; q < Lags; ++q) {
    lags_[q] = square_sine(std::numbers::pi / 2 * (static_cast<double>(q) / (Lags - 1)));
    signs_[q] = (q % 2 == 0 ? 1 : -1) * (q == 0 || q == Lags - 1 ? 0.5 : 1);
  }
}

template <std::size_t Lags>
const LagRule<Lags>& LagRule<Lags>::get() {
  static const LagRule rule;
  return rule;
}

/// Shares out masses among the lags, by the barycentric formula. A place that falls on a lag is
/// moved off it by far less than rounding.
template <std::size_t Lags>
template <class Points>
void LagRule<Lags>::add(const Points& masses, const Points& places, double scale,
                        Values& totals) const {
  std::array<Points, Lags> terms;
  Points sums{};
  for (std::size_t q = 0; q < Lags; ++q) {
    for (std::size_t k = 0; k < places.size(); ++k) {
      terms[q][k] = signs_[q] / ((places[k] - lags_[q]) + 1e-150);
      sums[k] += terms[q][k];
    }
  }
  Points shares;
  for (std::size_t k = 0; k < places.size(); ++k) shares[k] = masses[k] / sums[k];
  for (std::size_t q = 0; q < Lags; ++q) {
    std::array<double, 4> lanes{};
    for (std::size_t k = 0; k < places.size(); k += lanes.size()) {
      for (std::size_t v = 0; v < lanes.size(); ++v) lanes[v] += shares[k + v] * terms[q][k + v];
    }
    totals[q] += ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3])) * scale;
  }
}

template <std::size_t Lags>
auto LagRule<Lags>::weights(const PiecewiseShape& profile, double from, double width) const
    -> Values {
  static const Quadrature<kNodes> gauss{panel_rule().nodes, panel_rule().weights};
  static const auto fejer = make_fejer_rule();
  const Piecewise& pieces = profile.pieces();
  Values totals{};
  for (std::size_t p = pieces.find(from); p < pieces.pieces(); ++p) {
    const double edge = pieces.edges[p] - from;
    const double start = std::max(edge, 0.0);
    const double overlap = std::min(pieces.edges[p + 1] - from, width) - start;
    if (!(overlap > 0)) break;
    const PiecewiseShape::Polynomial& piece = profile.polynomial(p);
    if (piece.size == 0) continue;
    const auto add_by = [&](const auto& rule) {
      vectorised([&](auto) {
        const double length = pieces.length(p);
        auto masses = piece.at(stretched(rule.points, (start - edge) / length, overlap / length));
        for (std::size_t k = 0; k < masses.size(); ++k) masses[k] *= rule.weights[k];
        add(masses, stretched(rule.points, start / width, overlap / width), piece.size * overlap,
            totals);
      });
    };
    piece.degree + Lags <= 2 * kNodes ? add_by(gauss) : add_by(fejer);
  }
  return totals;
}

template class LagRule<kNodes>;
template class LagRule<2 * kNodes>;

}  // namespace hawkes_cumulants::detail

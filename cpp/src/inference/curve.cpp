#include "inference/curve.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/double_double.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

constexpr double kSamplingError = 1e-13;  // Of a piece, next to its largest value.

/// Bounds of a polynomial, since no Legendre polynomial exceeds 1.
std::pair<double, double> bounds_of(const Samples& values) {
  if (std::ranges::count(values, values[0]) == kNodes) return {values[0], values[0]};
  const Samples terms = detail::apply(panel_rule().to_legendre, values);
  double spread = 0;
  for (std::size_t n = 1; n < kNodes; ++n) spread += std::abs(terms[n]);
  return {terms[0] - spread, terms[0] + spread};
}

/// By bisection. A dip that hides between the nodes of the last halves has no integral to speak of.
bool falls_below(const Samples& values, double level, int halvings = 12) {
  static const NodeMatrix left = restriction(0, 0.5);
  static const NodeMatrix right = restriction(0.5, 1);
  if (std::ranges::min(values) < level) return true;
  if (halvings == 0 || bounds_of(values).first >= level) return false;
  return falls_below(detail::apply(left, values), level, halvings - 1) ||
         falls_below(detail::apply(right, values), level, halvings - 1);
}

/// From a polynomial to its mean over [0, x], which has the same degree.
const NodeMatrix& running_mean() {
  static const NodeMatrix map = [] {
    const PanelRule& rule = panel_rule();
    NodeMatrix means{};
    for (std::size_t i = 0; i < kNodes; ++i) {
      const NodeMatrix part = restriction(0, rule.nodes[i]);
      for (std::size_t k = 0; k < kNodes; ++k) add_scaled(rule.weights[k], part[k], means[i]);
    }
    return means;
  }();
  return map;
}

}  // namespace

Curve::Curve(const Piecewise& sampled, std::size_t component, double origin) {
  const auto samples = [&](std::size_t piece) -> const Samples& {
    return sampled.samples[piece * sampled.width + component];
  };
  std::size_t count = sampled.pieces();
  while (count > 1 && magnitude(samples(count - 1)) == 0 && magnitude(samples(count - 2)) == 0) {
    --count;
  }
  edges_.push_back(count == 0 ? 0 : sampled.edges[0] - origin);
  DoubleDouble total;
  for (std::size_t p = 0; p < count; ++p) {
    const Samples& values = samples(p);
    const double length = sampled.length(p);
    Samples derivative = slopes(values);

    const auto [low, high] = bounds_of(values);
    const auto [concave, convex] = bounds_of(slopes(derivative));
    for (double& slope : derivative) slope /= length;
    const bool dips = falls_below(values, -kSamplingError * magnitude(values) - kNegligible);
    pieces_.push_back({values, derivative, detail::apply(running_mean(), values), total.high,
                       dips ? low : std::max(low, 0.0), high, std::max(-concave, convex)});
    edges_.push_back(sampled.edges[p + 1] - origin);
    total += length * dot(panel_rule().weights, values);
    bulk_ += length * absolute_dot(panel_rule().weights, values);
    dips_ |= dips;
    // A jump that was not listed may leave a sliver.
    is_stepwise_ &= pieces_.back().is_flat() || length < kSamplingError * sampled.edges.back();
  }
  total_ = total.high;
}

std::size_t Curve::find(double time, double start) const {
  const auto first = edges_.begin() + 1;
  const auto is_past = [&](double edge) { return start + edge <= time; };
  return static_cast<std::size_t>(std::partition_point(first, edges_.end() - 1, is_past) - first);
}

double Curve::part(std::size_t piece, double x) const {
  return std::clamp((x - edges_[piece]) / (edges_[piece + 1] - edges_[piece]), 0.0, 1.0);
}

double Curve::value(double x) const {
  if (pieces_.empty()) return 0;
  const std::size_t p = find(x, 0);
  const Piece& piece = pieces_[p];
  if (piece.is_flat()) return piece.low;
  const double value = interpolate(piece.values, part(p, x));
  // Rounding must not make a spike possible at a zero of the function.
  return std::abs(value) > 16 * kEpsilon * std::max(-piece.low, piece.high) ? value : 0;
}

double Curve::integral(double start, double time) const {
  if (time <= start + edges_.front()) return 0;
  if (time >= start + end()) return total_;
  const std::size_t p = find(time, start);
  const Piece& piece = pieces_[p];
  const double length = time - (start + edges_[p]);
  const double part = std::min(length / (edges_[p + 1] - edges_[p]), 1.0);
  return piece.before + length * (piece.is_flat() ? piece.low : interpolate(piece.means, part));
}

}  // namespace hawkes_cumulants::detail::inference

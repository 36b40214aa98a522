#include "quadrature/panel_rule.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "runtime/double_double.hpp"
#include "runtime/numbers.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

/// P_0(x) to P_16(x), by Bonnet's recurrence.
std::array<DoubleDouble, kNodes + 1> legendre(DoubleDouble x) {
  std::array<DoubleDouble, kNodes + 1> p{1, x};
  for (std::size_t n = 1; n < kNodes; ++n) {
    const auto k = static_cast<double>(n);
    p[n + 1] = ((2 * k + 1) * x * p[n] - k * p[n - 1]) / (k + 1);
  }
  return p;
}

Samples lagrange_weights(const PanelRule& rule, double x) {
  Samples weights;
  for (std::size_t k = 0; k < kNodes; ++k) weights[k] = rule.barycentric[k] / (x - rule.nodes[k]);
  double sum = 0;
  for (const double weight : weights) sum += weight;
  if (std::isinf(sum)) {
    for (std::size_t k = 0; k < kNodes; ++k) weights[k] = x == rule.nodes[k] ? 1 : 0;
  } else {
    const double scale = 1 / sum;
    for (double& weight : weights) weight *= scale;
  }
  return weights;
}

PanelRule make_rule() {
  PanelRule rule{};
  for (std::size_t i = 0; i < kNodes; ++i) {
    // Newton's method on P_16, from the asymptotic place of its root.
    DoubleDouble x = -std::cos(std::numbers::pi * (static_cast<double>(i) + 0.75) / (kNodes + 0.5));
    DoubleDouble slope;
    for (int iteration = 0; iteration < 5; ++iteration) {
      const auto p = legendre(x);
      slope = kNodes * (p[kNodes - 1] - x * p[kNodes]) / (1 - x * x);
      x -= p[kNodes] / slope;
    }
    const DoubleDouble weight = 1 / ((1 - x * x) * slope * slope);
    rule.nodes[i] = (1 + x).high / 2;
    rule.weights[i] = weight.high;
    rule.barycentric[i] = (1 / slope).high;
    const auto p = legendre(x);
    for (std::size_t n = 0; n < kNodes; ++n) {
      rule.to_legendre[n][i] = (static_cast<double>(2 * n + 1) * weight * p[n]).high;
    }
  }
  rule.at_start = lagrange_weights(rule, 0);
  rule.at_end = lagrange_weights(rule, 1);
  return rule;
}

}  // namespace

const PanelRule& panel_rule() {
  static const PanelRule rule = make_rule();
  return rule;
}

Samples interpolation_weights(double x) { return lagrange_weights(panel_rule(), x); }

double interpolate(const Samples& values, double x) {
  const PanelRule& rule = panel_rule();
  const double value = vectorised([&]<class S>(S) {
    typename S::Vector above{};
    typename S::Vector below{};
    for (std::size_t v = 0; v < kNodes / S::kLanes; ++v) {
      const typename S::Vector weights =
          S::at(rule.barycentric.data())[v] / (x - S::at(rule.nodes.data())[v]);
      above += weights * S::at(values.data())[v];
      below += weights;
    }
    double numerator = 0;
    double denominator = 0;
    for (std::size_t lane = 0; lane < S::kLanes; ++lane) {
      numerator += above[lane];
      denominator += below[lane];
    }
    return numerator / denominator;
  });
  return std::isfinite(value) ? value : dot(interpolation_weights(x), values);  // On a node.
}

NodeMatrix restriction(double from, double to) {
  NodeMatrix map;
  const Samples& nodes = panel_rule().nodes;
  for (std::size_t i = 0; i < kNodes; ++i) {
    map[i] = interpolation_weights(from + (to - from) * nodes[i]);
  }
  return map;
}

Samples apply(const NodeMatrix& map, const Samples& values) {
  Samples result;
  for (std::size_t i = 0; i < kNodes; ++i) result[i] = dot(map[i], values);
  return result;
}

Samples slopes(const Samples& values) {
  const PanelRule& rule = panel_rule();
  Samples result{};
  const auto [lowest, highest] = std::ranges::minmax(values);
  if (highest - lowest <= 16 * kEpsilon * std::abs(highest)) return result;
  for (std::size_t i = 0; i < kNodes; ++i) {
    for (std::size_t k = 0; k < kNodes; ++k) {
      if (k == i) continue;
      result[i] += rule.barycentric[k] * (values[k] - values[i]) / (rule.nodes[i] - rule.nodes[k]);
    }
    result[i] /= rule.barycentric[i];
  }
  return result;
}

double magnitude(const Samples& values) {
  double largest = 0;
  bool ordered = true;
  for (const double value : values) {
    ordered &= !std::isnan(value);
    largest = std::max(largest, std::abs(value));
  }
  return ordered ? largest : std::nan("");
}

double tail(const Samples& values) {
  const NodeMatrix& map = panel_rule().to_legendre;
  return std::abs(dot(map[kNodes - 1], values)) + std::abs(dot(map[kNodes - 2], values));
}

}  // namespace hawkes_cumulants::detail

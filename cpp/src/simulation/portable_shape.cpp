#include "simulation/portable_shape.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "model/shape_function.hpp"
#include "runtime/numbers.hpp"
#include "runtime/portable_math.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

constexpr double kUnderflow = 709;  // e^−x is 0 from here on.

double sampled_fades(const Piecewise& function, double share, int power) {
  const PanelRule& rule = panel_rule();
  std::vector<std::pair<double, double>> masses;  // Lags, and the integral up to each.
  double total = 0;
  for (std::size_t p = 0; p < function.pieces(); ++p) {
    const double width = function.edges[p + 1] - function.edges[p];
    for (std::size_t k = 0; k < kNodes; ++k) {
      const double size = std::abs(function.samples[p][k]);
      total += width * rule.weights[k] * (power == 1 ? size : size * size);
      masses.emplace_back(function.edges[p] + width * rule.nodes[k], total);
    }
  }
  for (const auto& [lag, mass] : masses) {
    if (mass >= (1 - share) * total) return lag;
  }
  return 0;
}

/// The integral of a function from each point on.
Piecewise integral_from(Piecewise function) {
  const PanelRule& rule = panel_rule();
  std::array<NodeMatrix, kNodes> later;
  for (std::size_t k = 0; k < kNodes; ++k) later[k] = restriction(rule.nodes[k], 1);
  double rest = function.rest;
  for (std::size_t p = function.pieces(); p-- > 0;) {
    const double width = function.edges[p + 1] - function.edges[p];
    const Samples values = function.samples[p];
    for (std::size_t k = 0; k < kNodes; ++k) {
      const double mean = dot(rule.weights, detail::apply(later[k], values));
      function.samples[p][k] = rest + width * (1 - rule.nodes[k]) * mean;
    }
    rest += width * dot(rule.weights, values);
  }
  return function;
}

}  // namespace

PortableShape::PortableShape(Shape shape, double reach, std::string_view name) {
  if (shape.kind == Shape::Kind::custom)
    *this = PortableShape(*ShapeFunction(shape, reach, name).sampled());
  mixture_ = ExponentialMixture::of(shape, reach);
  parameters_ = std::move(shape);
}

PortableShape::PortableShape(Piecewise sampled)
    : parameters_{Shape::Kind::custom},
      sampled_(std::make_shared<const Piecewise>(std::move(sampled))) {
  // The nodes alone could miss a brief change of sign, so look between them too.
  constexpr int kLooks = 128;  // Eight for each node.
  double lowest = 0;
  double highest = 0;
  for (int k = 0; k <= kLooks; ++k) {
    const Samples weights = interpolation_weights(static_cast<double>(k) / kLooks);
    for (const Samples& values : sampled_->samples) {
      const double value = dot(weights, values);
      lowest = std::min(lowest, value);
      highest = std::max(highest, value);
    }
  }
  const double rounding = 1e-12 * (highest - lowest);  // Of the fit, which is no change of sign.
  positive_ = highest > rounding;
  negative_ = lowest < -rounding;
}

double PortableShape::operator()(double lag) const {
  const double x = parameters_.slow_rate() * lag;
  switch (parameters_.kind) {
    case Shape::Kind::step:
      return 1;
    case Shape::Kind::exponential:
      return portable::exp(-x);
    case Shape::Kind::rising:
      return x < kUnderflow ? risen(lag) * portable::exp(-x) : 0;
    case Shape::Kind::power_law:
      return portable::exp(-parameters_.exponent * portable::log1p(lag / parameters_.scale));
    case Shape::Kind::custom:
      break;
  }
  return sampled_->value(lag);
}

double PortableShape::end() const {
  if (sampled_) return sampled_->pieces() == 0 ? 0 : sampled_->edges.back();
  return parameters_.decay > 0 ? kUnderflow / parameters_.slow_rate() : kInfinity;
}

double PortableShape::fades(double share, int power) const {
  if (sampled_) return sampled_fades(*sampled_, share, power);
  const double folds = -portable::log(share);
  if (parameters_.kind == Shape::Kind::exponential) return folds / (power * parameters_.decay);
  if (parameters_.kind == Shape::Kind::rising) {
    const double slow = parameters_.slow_rate();
    return (slow / parameters_.fast_rate() + 1.25 * folds / power) / slow;
  }
  // The floor keeps the answer in reach for the heaviest tails, whose mean slow_tail() supplies.
  return parameters_.scale *
         portable::expm1(folds / std::max(power * parameters_.exponent - 1, 0.5));
}

std::optional<PortableShape::Tail> PortableShape::slow_tail() const {
  if (sampled_) return Tail{1, PortableShape(integral_from(*sampled_))};
  if (parameters_.kind != Shape::Kind::power_law) return std::nullopt;
  PortableShape tail = *this;
  tail.parameters_.exponent -= 1;
  tail.mixture_ = nullptr;
  return Tail{parameters_.scale / tail.parameters_.exponent, tail};
}

}  // namespace hawkes_cumulants::detail::sampling

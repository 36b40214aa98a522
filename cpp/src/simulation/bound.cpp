#include "simulation/bound.hpp"

#include <cmath>
#include <numbers>
#include <utility>

namespace hawkes_cumulants::detail::sampling {

Staircase::Staircase(std::vector<double> edges, std::vector<double> heights)
    : edges_(std::move(edges)), heights_(std::move(heights)) {
  for (std::size_t k = 0; k < heights_.size(); ++k) {
    masses_.push_back(masses_.back() + heights_[k] * (edges_[k + 1] - edges_[k]));
  }
}

double Staircase::mass_before(double x) const {
  const auto passed =
      static_cast<std::size_t>(std::upper_bound(edges_.begin(), edges_.end(), x) - edges_.begin());
  if (passed == edges_.size()) return total();
  return passed == 0 ? 0 : masses_[passed - 1] + heights_[passed - 1] * (x - edges_[passed - 1]);
}

// No Legendre polynomial exceeds 1 in size, so c₀ + Σ |cₙ| bounds a step's polynomial.
Ceiling ceiling_of(const Piecewise& function, double sign) {
  constexpr std::size_t kSteps = 8;  // To a piece. More steps waste fewer candidates.
  constexpr double kStep = 1.0 / kSteps;
  std::vector<NodeMatrix> parts;
  for (double from = 0; from < 1; from += kStep) parts.push_back(restriction(from, from + kStep));

  Ceiling ceiling;
  for (std::size_t p = 0; p < function.pieces(); ++p) {
    const double width = (function.edges[p + 1] - function.edges[p]) * kStep;
    for (std::size_t step = 0; step < kSteps; ++step) {
      ceiling.edges.push_back(function.edges[p] + static_cast<double>(step) * width);
      for (std::size_t i = 0; i < function.width; ++i) {
        const Samples values = detail::apply(parts[step], function.samples[p * function.width + i]);
        const Samples series = detail::apply(panel_rule().to_legendre, values);
        double height = sign * series[0];
        for (std::size_t n = 1; n < kNodes; ++n) height += std::abs(series[n]);
        ceiling.heights.push_back(std::max(height, 0.0));
      }
    }
  }
  if (function.pieces() > 0) ceiling.edges.push_back(function.edges.back());
  return ceiling;
}

ShapeBound::ShapeBound(const PortableShape& shape, double sign)
    : shape_(shape),
      sign_(sign),
      decay_(shape.parameters().decay),
      tight_(shape.sampled() == nullptr && shape.parameters().kind != Shape::Kind::rising) {
  if (shape.parameters().kind == Shape::Kind::rising) touch(shape.parameters());
  if (shape.sampled() != nullptr) {
    auto [edges, heights] = ceiling_of(*shape.sampled(), sign);
    steps_ = Staircase(std::move(edges), std::move(heights));
  }
  start_ = position(0);
}

// The exponential that has the mean lag of a rising shape, and touches it. With r the ratio of the
// rates, its mass is (1 + r)² · r^(2 r² / (1 − r²)) times the shape's, which is 4 / e at most. For
// an alpha shape, that is x · e^−x ≤ (2 / e) · e^(−x / 2).
void ShapeBound::touch(const Shape& shape) {
  const double r = std::max(shape.slow_rate() / shape.fast_rate(), kEpsilon);
  const double folds = r == 1 ? 1 : -2 * r * r * portable::log(r) / ((1 - r) * (1 + r));
  decay_ = shape.slow_rate() / (1 + r);
  height_ =
      shape.rise_rate / shape.fast_rate() * ((1 + r) / std::numbers::e) * portable::exp(1 - folds);
}

ShapeBound::Position ShapeBound::position(double lag) const {
  if (tight_) return {lag, shape_(lag)};
  if (decay_ > 0) return {lag, height_ * portable::exp(-decay_ * lag)};
  return {lag, steps_.mass_before(lag)};
}

bool ShapeBound::advance_slowly(Position& at, double mass) const {
  if (shape_.sampled() != nullptr) {
    at.level += mass;
    if (!(at.level < steps_.total())) return false;
    at.lag = std::max(at.lag, steps_.point_of(at.level, steps_.step_of(at.level)));
    return true;
  }
  // From any lag on, a power law is again one, with the lag added to its scale.
  const double scale = shape_.parameters().scale + at.lag;
  const double exponent = shape_.parameters().exponent;
  const double relative = mass / (at.level * scale);
  const double rise = (1 - exponent) * relative;
  if (!(rise > -1 && std::isfinite(relative))) return false;
  const double log_ratio = exponent == 1 ? relative : portable::log1p(rise) / (1 - exponent);
  at.lag += scale * portable::expm1(log_ratio);
  at.level *= portable::exp(-exponent * log_ratio);
  return true;
}

double ShapeBound::mass_until(const Position& at, double lag) const {
  if (shape_.sampled() != nullptr) return steps_.mass_before(lag) - at.level;
  if (is_exponential()) return -at.level * portable::expm1(decay_ * (at.lag - lag)) / decay_;
  const double scale = shape_.parameters().scale + at.lag;
  const double power = 1 - shape_.parameters().exponent;
  const double log_ratio = portable::log1p((lag - at.lag) / scale);
  return at.level * scale * (power == 0 ? log_ratio : portable::expm1(power * log_ratio) / power);
}

double ShapeBound::share(const Position& at) const {
  const double bound = decay_ > 0 ? at.level : steps_.height(steps_.step_of(at.level));
  return sign_ * shape_(at.lag) / bound;
}

}  // namespace hawkes_cumulants::detail::sampling

#include "stability/transform.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/numbers.hpp"
#include "volterra/history/piecewise_shape.hpp"

namespace hawkes_cumulants::detail {
namespace {

using Complex = std::complex<double>;

constexpr double kHardly = 0.02;  // About e^−4, as in the reach of an exponential.

/// j_0(x) to j_15(x), for x ≥ 0. Their recurrence is stable upward while n < x, and downward, as a
/// continued fraction for their ratios, from there on.
Samples spherical_bessels(double x) {
  constexpr std::size_t kDeepest = 40;  // The fraction converges fast once n is past x < 16.
  Samples ratios{};
  double ratio = 0;
  for (std::size_t n = kDeepest; x < kNodes && x < static_cast<double>(n); --n) {
    ratio = x / (static_cast<double>(2 * n + 1) - x * ratio);
    if (n < kNodes) ratios[n] = ratio;
  }
  Samples j{{x == 0 ? 1 : std::sin(x) / x}};
  for (std::size_t n = 1; n < kNodes; ++n) {
    if (static_cast<double>(n) > x) {
      j[n] = ratios[n] * j[n - 1];
    } else {
      j[n] = static_cast<double>(2 * n - 1) / x * j[n - 1] - (n == 1 ? std::cos(x) / x : j[n - 2]);
    }
  }
  return j;
}

/// ∫ p(x) exp(−i turn x) dx over [0, 1], for turn ≥ 0. P_n gives (−i)ⁿ j_n, about the middle
/// (Bakhvalov and Vasil'eva, 1968).
Complex oscillating_integral(const Samples& values, double turn) {
  const Samples series = detail::apply(panel_rule().to_legendre, values);
  const Samples j = spherical_bessels(turn / 2);
  Complex sum = 0;
  for (std::size_t n = 0; n < kNodes; n += 4) {
    sum += Complex(series[n] * j[n] - series[n + 2] * j[n + 2],
                   series[n + 3] * j[n + 3] - series[n + 1] * j[n + 1]);
  }
  return sum * std::polar(1.0, -turn / 2);
}

}  // namespace

Transform::Transform(const Shape& shape)
    : decay_(shape.decay), rise_rate_(shape.rise_rate), slow_rate_(shape.slow_rate()) {
  if (decay_ > 0) return;
  piecewise_ = std::make_shared<const PiecewiseShape>(shape, kInfinity);
  const Piecewise& pieces = piecewise_->pieces();
  rests_.resize(pieces.pieces());
  Rest rest{0, 0};
  double later = 0;
  for (std::size_t p = pieces.pieces(); p-- > 0;) {
    const Samples& values = pieces.samples[p];
    const auto pass = [&](double value) {
      rest.variation += std::abs(value - std::exchange(later, value));
    };
    const double size = magnitude(values);
    const bool positive = std::ranges::min(values) >= -1e-14 * size;
    positive_ = positive_ && positive;
    pass(dot(interpolation_weights(1), values));
    std::for_each(values.rbegin(), values.rend(), pass);
    pass(dot(interpolation_weights(0), values));
    // Where the sign may change, the root mean square bounds the mean size.
    double mean = 0;
    for (std::size_t k = 0; k < kNodes; ++k) {
      mean += panel_rule().weights[k] * (positive ? values[k] : values[k] * values[k] / size);
    }
    rest.mass +=
        (pieces.edges[p + 1] - pieces.edges[p]) * (positive ? mean : std::sqrt(mean * size));
    // A tenth more, for the extremes between the nodes.
    rests_[p] = {rest.mass, 1.1 * (rest.variation + std::abs(later))};
  }
}

Complex Transform::operator()(double omega) const {
  if (!piecewise_) {
    const Complex pole = 1.0 / Complex(decay_, omega);
    return rise_rate_ > 0 ? pole / Complex(1, omega / rise_rate_) : pole;
  }
  const Piecewise& pieces = piecewise_->pieces();
  const double speed = std::abs(omega);
  Complex sum = 0;
  for (std::size_t p = 0; p < pieces.pieces() && rests_[p].bound(speed) > 1e-18 * bound(speed);
       ++p) {
    const double length = pieces.edges[p + 1] - pieces.edges[p];
    sum += std::polar(length, -speed * pieces.edges[p]) *
           oscillating_integral(pieces.samples[p], speed * length);
  }
  return omega < 0 ? std::conj(sum) : sum;
}

double Transform::bound(double omega) const {
  return piecewise_ ? rests_.front().bound(omega) : std::abs((*this)(omega));
}

double Transform::reach(double omega) const {
  if (!piecewise_) return 4 / (slow_rate_ + omega);
  const auto last = std::ranges::find_if(
      rests_, [&](const Rest& rest) { return rest.bound(omega) <= kHardly * bound(omega); });
  return piecewise_->pieces().edges[static_cast<std::size_t>(last - rests_.begin())];
}

}  // namespace hawkes_cumulants::detail

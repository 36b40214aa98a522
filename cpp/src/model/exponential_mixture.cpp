#include "model/exponential_mixture.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "runtime/portable_math.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kErrorShare = ExponentialMixture::kError / 4;

/// The integrand is analytic where log s is within π / 2 of the real line. At the distance
/// θ = a · π / 2, the rule errs by 2 · cos(θ)^−p · exp(−2π θ / step) at most, and by the same at
/// every lag (Trefethen and Weideman, 2014). There 1 / cos θ ≤ (1 + a²) / (1 − a²). This tries many
/// a.
double step_in_log_rate(double exponent) {
  double step = 0;
  for (int octave = -8; octave < 40; ++octave) {
    const double a = 1 / (1 + std::ldexp(1.0, octave));
    const double growth = exponent * portable::log1p(2 * a * a / (1 - a * a));
    const double folds = portable::log(2 / kErrorShare) + growth;
    step = std::max(step, std::numbers::pi * std::numbers::pi * a / folds);
  }
  return static_cast<float>(step);  // So short that its multiples are exact.
}

}  // namespace

std::shared_ptr<const ExponentialMixture> ExponentialMixture::of(const Shape& shape, double reach) {
  constexpr double kWidest = 1e100;   // For a time or a ratio of times, so that no rate overflows.
  constexpr double kSteepest = 1e20;  // Past this exponent, the rates are too close to tell apart.
  const bool fits = shape.kind == Shape::Kind::power_law && shape.exponent < kSteepest &&
                    shape.scale > 1 / kWidest && shape.scale < kWidest &&
                    reach < kWidest * shape.scale;
  if (!fits) return nullptr;
  return std::make_shared<const ExponentialMixture>(
      ExponentialMixture(shape.scale, shape.exponent, std::max(reach, 0.0)));
}

// With s = centre · e^y, the integrand at any lag is that at lag 0, moved down by log v.
ExponentialMixture::ExponentialMixture(double scale, double exponent, double reach)
    : scale_(scale) {
  const double step = step_in_log_rate(exponent);
  const double centre = std::max(exponent, 1.0);
  const auto integrand = [&](double y) {
    return portable::exp(exponent * y - centre * portable::expm1(y));
  };
  const double shift =
      std::min(portable::log1p(reach / scale), -portable::log(kNegligible * kEpsilon) / exponent);

  // All slower terms become one, with their sum and mean rate. That errs by less than they hold,
  // and by less than that times (s v)².
  const auto can_end = [&](double y) {
    const double bend = std::min(centre * portable::exp(y + shift), 1.0);
    return y + shift < 0 && integrand(y + shift) * bend * bend < kErrorShare;
  };
  double y = 0;
  while (integrand(y) > kErrorShare) y += step;
  // Without e^−s the slow weights are a geometric series, whose sum is its first over this.
  const double drop = -portable::expm1(-exponent * step);
  for (; !can_end(y); y -= step) {
    rates_.push_back(centre * portable::exp(y) / scale);
    weights_.push_back(drop * integrand(y));
  }
  const double last = centre * portable::exp(y);
  const double mean = last * drop / -portable::expm1(-(exponent + 1) * step);
  rates_.push_back(mean / scale);
  weights_.push_back(integrand(y) * portable::exp(last - mean));

  const double total = std::accumulate(weights_.begin(), weights_.end(), 0.0);
  for (double& weight : weights_) weight /= total;
}

std::size_t ExponentialMixture::first_term(double lag) const {
  const double fastest = rates_.front() * (scale_ / (scale_ + lag));
  const auto first = std::partition_point(rates_.begin(), rates_.end(),
                                          [&](double rate) { return rate > fastest; });
  return static_cast<std::size_t>(first - rates_.begin());
}

double ExponentialMixture::work(std::size_t times, std::size_t trains) const {
  constexpr double kExponentials = 5;  // To one value of a power law, as measured,
  constexpr double kProducts = 40;     // and products.
  return static_cast<double>(size()) *
         (static_cast<double>(times) / kExponentials + static_cast<double>(trains) / kProducts);
}

void MixtureState::look(double ahead) {
  if (ahead == ahead_) return;
  ahead_ = ahead;
  first_term_ = mixture_->first_term(ahead);
  const auto rates = mixture_->rates();
  for (std::size_t k = first_term_; k < rates.size(); ++k) {
    fading_[k] = portable::exp(-rates[k] * ahead);
  }
}

void MixtureState::move_to(double time) {
  const std::size_t size = mixture_->size();
  held_.resize(trains_);
  levels_.resize(trains_ * size);
  fading_.resize(size);
  look(time - time_);
  time_ = time;
  for (std::size_t train = 0; train < trains_; ++train) {
    if (held_[train] == 0) continue;
    double* const levels = &levels_[train * size];
    std::fill_n(levels, first_term_, 0.0);
    for (std::size_t k = first_term_; k < size; ++k) levels[k] *= fading_[k];
  }
}

void MixtureState::take(std::size_t train, double lag, double count) {
  const auto rates = mixture_->rates();
  const auto weights = mixture_->weights();
  double* const levels = &levels_[train * rates.size()];
  for (std::size_t k = mixture_->first_term(lag); k < rates.size(); ++k) {
    levels[k] += count * weights[k] * portable::exp(-rates[k] * lag);
  }
  ++held_[train];
}

double MixtureState::sum(std::size_t train, double ahead) {
  if (held(train) == 0) return 0;
  look(ahead);
  const std::size_t size = mixture_->size();
  const double* const levels = &levels_[train * size];
  std::array<double, 4> sums{};  // So that no addition waits for the last.
  std::size_t k = first_term_;
  for (; k + sums.size() <= size; k += sums.size()) {
    for (std::size_t n = 0; n < sums.size(); ++n) sums[n] += levels[k + n] * fading_[k + n];
  }
  for (; k < size; ++k) sums[0] += levels[k] * fading_[k];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace hawkes_cumulants::detail

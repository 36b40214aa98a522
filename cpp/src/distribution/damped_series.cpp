#include "distribution/damped_series.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <utility>

#include "distribution/fourier.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kFullTurn = 2 * std::numbers::pi;
constexpr std::size_t kMostPoints = 1 << 20;

/// Radians between 0 and the band at the last frequency, for each factor e by which the filter must
/// lessen the ringing from 0.
constexpr double kClearance = 5.6;

/// The errors of the terms reach the distribution function times about this, before magnification.
constexpr double kHarmonicSum = 2;
constexpr double kUsualMargin = 5;  // At the least, by which exp(ψ) errs less than a sweep's rtol.

}  // namespace

/// Undoing the damping magnifies errors, by the root of its factor halfway through the period. With
/// no mass to hide, the period need only keep the next 0 as far from the band as the first.
DampedSeries::DampedSeries(Window band, bool is_last, const Terms& terms, double relative,
                           double aliased)
    : band_(band),
      side_(terms.side()),
      relative_(relative),
      period_(band.to + (is_last ? band.from : band.to)),
      damping_((is_last ? 1 : -std::log(aliased)) / period_),
      spectrum_([&] {
        const double each = relative / kHarmonicSum * std::exp(-damping_ * band.to);
        // The largest terms make ψ oscillate, unless the damping hides them.
        const bool is_rough = std::exp(-damping_ * terms.largest()) > each;
        return Spectrum(-side_ * damping_, side_ * kFullTurn / period_,
                        {{kUsualMargin * each}, each, 0}, is_rough);
      }()) {}

Complex DampedSeries::theta(std::size_t k) const {
  return side_ * spectrum_.theta(static_cast<double>(k));
}

std::size_t DampedSeries::size_for(double frequency) const {
  const double highest = std::max(2 * frequency, -kClearance * std::log(relative_) / band_.from);
  return static_cast<std::size_t>(std::min<double>(highest * period_ / kFullTurn, kMostPoints));
}

void DampedSeries::subtract(const RoughPart& rough, Job& job) {
  const Measure& base = rough.with_one.base();
  const Measure& odds = rough.with_one.added();
  const Complex step = theta(1) - theta(0);
  const std::vector<Complex> of_base = transform_of(base, theta(0), step, size(), job);
  const std::vector<Complex> of_odds = transform_of(odds, theta(0), step, size(), job);
  terms_.clear();
  for (std::size_t k = 0; k < size(); ++k) {
    const Complex rest =
        std::exp(spectrum_.values()[k].value) - (rough.atom + of_base[k]) * (1.0 + of_odds[k]);
    terms_.push_back((k == 0 ? 1.0 : 2.0) * rest / (-theta(k) * period_));
  }
  mass_ = 1 - (rough.atom + base.mass()) * (1 + odds.mass());
}

/// The filter is exp(−16 (k / length)⁶). Of its kind, it needs the fewest terms for four to six
/// digits next to a jump.
std::vector<Complex> DampedSeries::filtered(double length) const {
  std::vector<Complex> terms = terms_;
  for (std::size_t k = 0; k < terms.size(); ++k) {
    terms[k] *= std::exp(-16 * std::pow(static_cast<double>(k) / length, 6));
  }
  return terms;
}

/// At the points of the band that lie whole steps of period / count past its start, and the next.
std::vector<double> DampedSeries::sums(std::vector<Complex> terms, std::size_t count) const {
  for (std::size_t k = 0; k < terms.size(); ++k) terms[k] *= std::exp(-theta(k) * band_.from);
  terms.resize(count);
  const std::vector<Complex> damped = fourier_sums(std::move(terms));
  const double step = period_ / static_cast<double>(count);
  std::vector<double> values(static_cast<std::size_t>(band_.width() / step) + 2);
  for (std::size_t j = 0; j < values.size(); ++j) {
    values[j] = damped[j].real() * std::exp(damping_ * step * static_cast<double>(j));
  }
  return values;
}

std::array<double, 2> DampedSeries::changes() const {
  const auto sums_with = [&](double part) {
    return sums(filtered(part * static_cast<double>(size())), std::bit_ceil(4 * size()));
  };
  const std::vector<double> shorter = sums_with(1 / std::numbers::sqrt2);
  return {largest_change(sums_with(1), shorter), largest_change(shorter, sums_with(0.5))};
}

double DampedSeries::noise() const {
  double total = 0;
  for (std::size_t k = 0; k < size(); ++k) {
    const LogMean& mean = spectrum_.values()[k];
    total += (k == 0 ? 1 : 2) * std::exp(mean.value.real()) * (mean.error() + kEpsilon) /
             std::abs(theta(k) * period_);
  }
  return total * std::exp(damping_ * band_.to);
}

DampedSeries::Table DampedSeries::tabulate(double tolerance) const {
  const std::vector<Complex> terms = filtered(static_cast<double>(size()));
  std::size_t count = std::bit_ceil(8 * size());
  std::vector<double> below = sums(terms, count);
  double bend = 0;  // Linear interpolation errs by an eighth of the second difference.
  for (std::size_t j = 2; j < below.size(); ++j) {
    bend = std::max(bend, std::abs(below[j] - 2 * below[j - 1] + below[j - 2]) / 8);
  }
  if (bend > tolerance) {
    const double needed = static_cast<double>(count) * std::sqrt(bend / tolerance);
    count = std::bit_ceil(static_cast<std::size_t>(needed));
    below = sums(terms, count);
  }

  Measure measure;
  for (std::size_t j = 0; j < below.size(); ++j) {
    measure.knots.push_back(band_.from +
                            period_ * static_cast<double>(j) / static_cast<double>(count));
    measure.above.push_back(below.back() - below[j]);
  }
  // Each later period adds, damped, about what the distribution function is at the band's end.
  const double at_end = (below.back() - measure(band_.to)) * -std::expm1(-damping_ * period_);
  return {restricted(measure, band_.from, band_.to), mass_ - at_end};
}

}  // namespace hawkes_cumulants::detail

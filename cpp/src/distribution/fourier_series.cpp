#include "distribution/fourier_series.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <utility>

#include "distribution/fourier.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;
constexpr double kMargin = 0.125;  // On each side of the window, for what the filter smears.
constexpr std::size_t kFewest = 32;
constexpr std::size_t kMostTerms = 1 << 17;
constexpr double kMostEffort = 1.5e6;  // Panels. Doubling the terms takes about four times as many.
constexpr double kMostKnots = 1 << 21;

/// exp(−30 (k / size)⁸): flat at first, so that smooth stretches converge fast.
double filter(std::size_t k, std::size_t size) {
  if (k >= size) return 0;
  const double square = static_cast<double>(k * k) / static_cast<double>(size * size);
  return std::exp(-30 * square * square * square * square);
}

/// What is still to come, if the changes from doubling go on falling as the last two did.
double remainder(double last, double before) {
  const double fall = last < 0.8 * before ? std::max(0.3, last / before) : 0.8;
  return last * fall / (1 - fall);
}

}  // namespace

FourierSeries::FourierSeries(std::shared_ptr<const RoughPart> rough, Window window, double tilt,
                             double log_mass, double rtol)
    : rough_(std::move(rough)),
      window_{window.from - kMargin * window.width(), window.to + kMargin * window.width()},
      tilt_(tilt),
      log_mass_(log_mass),
      rtol_(rtol) {}

Complex FourierSeries::theta(std::size_t k) const {
  return {tilt_, static_cast<double>(k) * kTurn / window_.width()};
}

std::size_t FourierSeries::size_for(double frequency) const {
  const double size = std::min<double>(2 * frequency * window_.width() / kTurn, kMostTerms);
  return std::max(kFewest, std::bit_ceil(static_cast<std::size_t>(size)));
}

bool FourierSeries::is_exhausted(double efforts) const {
  return size() >= kMostTerms || effort_ > efforts * kMostEffort;
}

void FourierSeries::extend(const Cgf& cgf, std::size_t size) {
  const std::size_t first = terms_.size();
  if (size <= first) return;
  std::vector<Complex> thetas;
  for (std::size_t k = first; k < size; ++k) thetas.push_back(theta(k));
  effort_ -= cgf.function.effort();
  const std::vector<LogMean> whole = cgf.at(thetas, {rtol_});
  const auto transform = [&](const Measure& measure) {
    return transform_of(measure, thetas[0], {0, theta(1).imag()}, thetas.size(),
                        cgf.function.job());
  };
  std::vector<LogMean> base;
  if (rough_->cut > 0) {
    base = cgf.with_cut(rough_->cut).at(thetas, {rtol_});
  } else {
    for (const Complex mean : transform(rough_->with_one.base()))
      base.push_back({{}, std::log(rough_->atom + mean)});
  }
  effort_ += cgf.function.effort();
  const std::vector<Complex> odds = transform(rough_->with_one.added());

  for (std::size_t n = 0; n < thetas.size(); ++n) {
    const Complex unit(log_mass_, thetas[n].imag() * window_.from);
    const Complex all = std::exp(whole[n].value - unit);
    const Complex rough = std::exp(base[n].value - unit) * (1.0 + odds[n]);
    terms_.push_back(all - rough);
    const double error = std::abs(all) * whole[n].error() + std::abs(rough) * base[n].error();
    noise_ += error / std::max(1.0, std::abs(thetas[n]) * window_.width() / 3);
  }
  filtered_.resize(size);
  for (std::size_t k = tilt_ > 0 ? 0 : 1; k < size; ++k) {
    const Complex integrated = (k == 0 ? 1.0 : 2.0) * terms_[k] / (theta(k) * window_.width());
    for (std::size_t n = 0; n < 3; ++n) filtered_[k][n] = integrated * filter(k, size >> n);
  }
}

/// Sums with three lengths of filter. The moduli of their differences do not oscillate with x.
Law::Estimate FourierSeries::above(double x) const {
  if (x >= window_.to) return {0, 0};
  const auto sums_at = [&](double at) {
    const Complex turn = std::polar(1.0, -theta(1).imag() * (at - window_.from));
    Complex phase = std::exp(log_mass_ - tilt_ * at);
    std::array<Complex, 3> sums{};
    for (const auto& term : filtered_) {
      for (std::size_t n = 0; n < sums.size(); ++n) sums[n] += term[n] * phase;
      phase *= turn;
    }
    return sums;
  };
  auto sums = sums_at(std::max(x, window_.from));
  const auto beyond = sums_at(window_.to);
  for (std::size_t n = 0; n < sums.size(); ++n) sums[n] -= beyond[n];
  const double noise = noise_ * std::exp(log_mass_ - tilt_ * x);
  const double level = tilt_ > 0 ? 0
                                 : terms_[0].real() * std::exp(log_mass_) *
                                       std::min(1.0, (window_.to - x) / window_.width());
  return {sums[0].real() + level,
          noise + remainder(std::abs(sums[0] - sums[1]), std::abs(sums[1] - sums[2]))};
}

double FourierSeries::error() const {
  const auto change = [&](std::size_t n) {
    std::vector<Complex> terms(2 * size());
    for (std::size_t k = 1; k < size(); ++k) terms[k] = filtered_[k][n] - filtered_[k][n + 1];
    const std::vector<Complex> sums = fourier_sums(std::move(terms));
    double most = 0;
    for (const Complex sum : sums) most = std::max(most, std::abs(sum - sums[0]));
    return most;
  };
  return noise_ + remainder(change(0), change(1));
}

Measure FourierSeries::tabulate(double tolerance, double& error) const {
  std::vector<Complex> terms(size());
  double bend = 0;  // A bound on the second derivative, with the window as the unit of length.
  for (std::size_t k = 1; k < size(); ++k) {
    terms[k] = filtered_[k][0];
    bend += std::abs(terms[k]) * std::pow(kTurn * static_cast<double>(k), 2);
  }
  const double needed = std::min(std::sqrt(bend / (8 * tolerance)), kMostKnots);
  const std::size_t count = std::max(4 * size(), std::bit_ceil(static_cast<std::size_t>(needed)));
  error += bend / (8 * std::pow(static_cast<double>(count), 2));
  terms.resize(count);
  const std::vector<Complex> sums = fourier_sums(std::move(terms));

  Measure measure;
  for (std::size_t j = 0; j <= count; ++j) {
    const double part = static_cast<double>(j) / static_cast<double>(count);
    measure.knots.push_back(window_.from + part * window_.width());
    measure.above.push_back(terms_[0].real() * (1 - part) + (sums[j % count] - sums[0]).real());
  }
  return measure;
}

}  // namespace hawkes_cumulants::detail

#include "estimators/blocks.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "estimators/record.hpp"
#include "linalg/multiply.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

// Blocks of time would take a response to a stimulus for noise, so whole trials serve as soon as
// Student's t widens their error by no more than 15%.
constexpr std::size_t kEnoughTrials = 10;
constexpr std::size_t kFewestCosines = 4;  // Below it, Student's t soars.
constexpr std::size_t kMostCosines = 64;   // The error is then known to 9%.
constexpr double kSpectralBias = 0.03;     // The share of the variance that the cosines may miss.

/// The 97.5% point of Student's t over the Gaussian's: exact up to 3 degrees of freedom, and then
/// by Fisher's expansion (Abramowitz and Stegun, 26.7.5).
double student_factor(std::size_t degrees) {
  constexpr std::array kFirst{6.483, 2.195, 1.624};
  if (degrees <= kFirst.size()) return kFirst[degrees - 1];
  const double x = 1 / static_cast<double>(degrees);
  return 1 + x * (1.2104 + x * (1.4401 + x * 1.3040));
}

/// The same for a sum whose terms are skewed, to first order (Hall, 1988): 1 + (z⁴ + 2z² − 3) / 18
/// times the square of the sum's skewness.
double skewness_factor(double squares, double cubes) {
  const double skewness = cubes / squares / std::sqrt(squares);
  return std::isfinite(skewness) ? 1 + 1.08 * skewness * skewness : 1;
}

}  // namespace

Blocks::Blocks(const Spikes& spikes, bool is_over_time, std::size_t most_independent)
    : is_over_time_(is_over_time), firsts_(places_in_time(spikes)) {
  const std::size_t trials = spikes.trials();
  const bool are_independent =
      provenance_of(spikes).ranks.empty() && (!is_over_time || trials >= kEnoughTrials);
  if (is_over_time && !are_independent) pieces_ = (kMost / 2 + trials - 1) / trials;
  size_ = std::min(trials * pieces_, are_independent ? most_independent : kMost);
  shares_.resize(size_);
  for (std::size_t& first : firsts_) {
    first = first * size_ / trials;
    for (std::size_t k = 0; k < pieces_; ++k) ++shares_[first + k];
  }
  for (double& share : shares_) share /= static_cast<double>(trials * pieces_);

  const auto n = static_cast<double>(size_);
  for (std::size_t f = 1; !are_independent && f <= degrees_of_freedom(0); ++f) {
    for (std::size_t k = 0; k < size_; ++k) {
      const double phase = static_cast<double>(f) * (static_cast<double>(k) + 0.5) / n;
      cosines_.push_back(std::numbers::sqrt2 * std::cos(std::numbers::pi * phase));
    }
  }
}

double Blocks::work() const { return static_cast<double>(cosines_.size() + 4 * size_); }

/// The spectrum of an AR(1) series falls as 1 − ω² ρ / (1 − ρ)², and the cosines reach ω = π ν / n.
std::size_t Blocks::degrees_of_freedom(double autocorrelation) const {
  const double rho = std::abs(autocorrelation);
  const double reach = std::sqrt(3 * kSpectralBias / rho) * (1 - rho);
  const double allowed = static_cast<double>(size_) * reach / std::numbers::pi;
  const std::size_t most = std::min(size_ / 2, kMostCosines);
  if (!(allowed < static_cast<double>(most))) return most;
  return std::max(static_cast<std::size_t>(std::max(allowed, 0.0)), std::min(kFewestCosines, most));
}

void Blocks::standard_errors(std::span<const double> influences, std::span<double> errors) const {
  if (size_ == 1) return std::fill(errors.begin(), errors.end(), kInfinity);
  const std::size_t series = errors.size();
  const std::size_t stride = padded(series);
  std::vector<double> squares(series);
  std::vector<double> cubes(series);
  std::vector<double> lagged(series);
  for (std::size_t k = 0; k < size_; ++k) {
    const double* const row = influences.data() + k * stride;
    for (std::size_t s = 0; s < series; ++s) {
      squares[s] += row[s] * row[s];
      cubes[s] += row[s] * row[s] * row[s];
    }
    for (std::size_t s = 0; k + 1 < size_ && s < series; ++s) lagged[s] += row[s] * row[stride + s];
  }
  if (cosines_.empty()) {
    const auto n = static_cast<double>(size_);
    for (std::size_t s = 0; s < series; ++s) {
      errors[s] = std::sqrt(squares[s] * n / (n - 1));
      if (is_over_time_)
        errors[s] *= student_factor(size_ - 1) * skewness_factor(squares[s], cubes[s]);
    }
    return;
  }

  const std::size_t frequencies = cosines_.size() / size_;
  std::vector<double> coefficients(frequencies * stride);
  multiply({frequencies, size_, series, cosines_.data(), size_, influences.data(), stride,
            coefficients.data(), stride});
  for (std::size_t s = 0; s < series; ++s) {
    const std::size_t degrees = degrees_of_freedom(lagged[s] / squares[s]);
    double power = 0;
    for (std::size_t f = 0; f < degrees; ++f) {
      power += coefficients[f * stride + s] * coefficients[f * stride + s];
    }
    errors[s] = student_factor(degrees) * skewness_factor(squares[s], cubes[s]) *
                std::sqrt(power / static_cast<double>(degrees));
  }
}

}  // namespace hawkes_cumulants::detail::sampling

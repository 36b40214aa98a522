#include "clipping/covariances.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "linalg/complex_matrix.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"
#include "stability/transform.hpp"

namespace hawkes_cumulants::detail::clipping {
namespace {

constexpr double kLogStep = 0.9;   // It leaves about 10⁻⁴ of a spectrum that has no resonance.
constexpr double kLowest = 0.06;   // Over the longest duration: for modes 10 times slower than it.
constexpr double kHighest = 3;     // Over the shortest width. The integrand falls as ω⁻³ there.
constexpr double kTurn = 1;        // The most radians that a delay turns between frequencies,
constexpr double kMostEven = 100;  // unless that takes more of them than this.

struct Frequency {
  double omega;
  double width;
};

/// The trapezoid rule in x, with ω ∝ log(1 + exp(x)): its steps grow until delays would alias.
std::vector<Frequency> frequencies_of(const Wiring& wiring) {
  double longest = 0;
  double shortest = kInfinity;
  double latest = 0;
  for (const auto& [forms, basis] : wiring.bases) {
    for (const LagBasis::Extent& extent : basis.extents) {
      longest = std::max(longest, extent.duration + extent.peak);
      shortest = std::min(shortest, extent.width);
      latest = std::max(latest, extent.peak);
    }
  }
  const double highest = kHighest / shortest;
  const double scale = std::clamp(kTurn / latest, highest / kMostEven, highest) / kLogStep;
  std::vector<Frequency> rule;
  for (double x = std::log(kLowest / longest / scale); std::isfinite(x); x += kLogStep) {
    rule.push_back({scale * std::log1p(std::exp(x)), kLogStep * scale / (1 + std::exp(-x))});
    if (rule.back().omega >= highest) break;
  }
  if (!rule.empty()) rule.front().width /= -std::expm1(-kLogStep);  // It stands for all below.
  return rule;
}

std::size_t pair_index(std::size_t i, std::size_t j) { return i * (i + 1) / 2 + j; }

/// Without the checks for infinities that std::complex makes, which keep a loop from vectorising.
std::complex<double> multiplied(std::complex<double> a, std::complex<double> b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

}  // namespace

Covariances::Covariances(const Wiring& wiring, std::span<const Gains> gains, Job& job)
    : wiring_(wiring), gains_(gains), job_(job) {
  const std::vector<Frequency> rule = frequencies_of(wiring);
  count_ = rule.size();
  const std::size_t pairs = pair_index(wiring.size(), 0);
  const double kept = static_cast<double>(sizeof(Complex) * count_) *
                      static_cast<double>(pairs + wiring.forms.size());
  const double working = 6 * static_cast<double>(sizeof(Complex) * pairs);
  job.require_memory(kept + working, message("linearizing ", wiring.size(), " neurons"));
  fits_threads_ = kept + static_cast<double>(job.threads()) * working < job.memory_limit();

  spectra_.resize(pairs * count_);
  for (const Frequency& node : rule) widths_.push_back(node.width / std::numbers::pi);
  for (const Form& form : wiring.forms) {
    job.poll();
    const Transform transform(form.function.shape());
    for (const Frequency& node : rule) {
      transforms_.push_back(transform(node.omega) * std::polar(1.0, -node.omega * form.delay));
    }
  }
}

void Covariances::update(std::span<const double> rates, std::span<const double> weights) {
  const double work =
      8 * std::pow(static_cast<double>(rates.size()), 3) * static_cast<double>(count_);
  const auto task = [&](std::size_t k) { update_frequency(k, rates, weights); };
  job_.parallel_for(count_, fits_threads_ ? work : 0, std::cref(task));
}

/// With R = (I − Ĝ)⁻¹, the spectrum is R · rates · R* + (R − I) · noises · (R − I)*, where the
/// noise of a neuron's marks is its rate times the variance of its gains.
void Covariances::update_frequency(std::size_t k, std::span<const double> rates,
                                   std::span<const double> weights) {
  const auto size = static_cast<Eigen::Index>(wiring_.size());
  Eigen::MatrixXcd matrix = Eigen::MatrixXcd::Identity(size, size);
  for (Eigen::Index i = 0; i < size; ++i) {
    const Target& target = wiring_.targets[i];
    for (std::size_t f = target.first; f < target.first + target.count; ++f) {
      const Feature& feature = wiring_.features[f];
      matrix(i, static_cast<Eigen::Index>(feature.source)) -=
          weights[f] * transforms_[feature.form * count_ + k];
    }
  }
  invert(matrix, job_);
  Eigen::VectorXd diagonal(size);
  Eigen::VectorXd noises(size);
  for (Eigen::Index j = 0; j < size; ++j) {
    diagonal(j) = rates[j] * gains_[j].mean_square;
    noises(j) = diagonal(j) - rates[j];
  }
  for (Eigen::Index first = 0; first < size; first += kPolledColumns) {
    job_.poll();
    const auto rows = matrix.middleRows(first, std::min(kPolledColumns, size - first));
    const Eigen::MatrixXcd block =
        product(matrix.bottomRows(size - first), diagonal.asDiagonal() * rows.adjoint());
    for (Eigen::Index j = first; j < first + block.cols(); ++j) {
      for (Eigen::Index i = j; i < size; ++i) {
        Complex value = block(i - first, j - first) - matrix(i, j) * noises(j) -
                        std::conj(matrix(j, i)) * noises(i);
        if (i == j) value += noises(i) - rates[i];
        spectra_[pair_index(i, j) * count_ + k] = widths_[k] * value;
      }
    }
  }
}

std::vector<double> Covariances::of(const Target& target) const {
  const std::span<const Feature> features = wiring_.features_of(target);
  std::vector<double> matrix(target.count * target.count);
  for (std::size_t a = 0; a < target.count; ++a) {
    const Complex* const left = transforms_.data() + features[a].form * count_;
    for (std::size_t b = 0; b <= a; ++b) {  // Sources rise with the features.
      const Complex* const right = transforms_.data() + features[b].form * count_;
      const Complex* const spectrum =
          spectra_.data() + pair_index(features[a].source, features[b].source) * count_;
      double sum = 0;
      for (std::size_t k = 0; k < count_; ++k) {
        sum += multiplied(multiplied(left[k], spectrum[k]), std::conj(right[k])).real();
      }
      matrix[a * target.count + b] = matrix[b * target.count + a] = sum;
    }
  }
  return matrix;
}

}  // namespace hawkes_cumulants::detail::clipping

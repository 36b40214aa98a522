#include "distribution/spectrum.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "quadrature/fit.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kBatch = GeneratingFunction::kBatch;
constexpr std::size_t kShortRun = 48;  // Interpolation may fail, so it must save more than half.
constexpr double kLoosestSweep = 1e-4;
constexpr double kMiss = 3;  // The factor by which a sweep may miss its tolerance.
constexpr double kRise = 3;  // Of Re ψ, that is allowed for beyond where it has been seen.

/// The ratio of frequencies over which a polynomial is likely to meet a tolerance. The tail of its
/// coefficients goes as the 14th power of the range, whose unit is set by the singularities of ψ:
/// they lie a right angle away from the line.
double likely_ratio(double tolerance) {
  return std::exp(9 * std::pow(std::min(tolerance, 1e-6), 1.0 / (kNodes - 2)));
}

/// A sweep that has forced its way over a sharp edge may estimate a far larger error than it has.
std::vector<LogMean> refined(const Cgf& cgf, const std::vector<Complex>& thetas,
                             Accuracy accuracy) {
  std::vector<LogMean> means = cgf.at(thetas, accuracy);
  const auto misses = [&](const LogMean& mean) {
    return mean.truncation > std::max(kMiss * accuracy.rtol * mean.scale, mean.rounding);
  };
  refine(
      accuracy.rtol, [&] { return accuracy.refinement == 0 && std::ranges::any_of(means, misses); },
      [&](Accuracy finer) {
        const std::vector<LogMean> coarser = std::exchange(means, cgf.at(thetas, finer));
        for (std::size_t k = 0; k < means.size(); ++k) {
          means[k].compare(std::abs(means[k].value - coarser[k].value));
        }
      });
  return means;
}

/// The real and the imaginary parts of the values at the nodes.
std::array<Samples, 2> parts_of(const std::vector<LogMean>& known) {
  std::array<Samples, 2> parts;
  for (std::size_t i = 0; i < kNodes; ++i) {
    parts[0][i] = known[i].value.real();
    parts[1][i] = known[i].value.imag();
  }
  return parts;
}

std::size_t whole_batches(double count) {
  return kBatch * static_cast<std::size_t>(std::round(count / kBatch));
}

}  // namespace

/// The values from `first` up to `end`, among which Re ψ is expected to stay below `level`.
struct Spectrum::Run {
  std::size_t first;
  std::size_t end;
  double level;
  bool is_rough;  ///< As when a polynomial for a longer run was not even converging.

  [[nodiscard]] bool is_short() const { return end - first <= (is_rough ? 2 : 1) * kShortRun; }
  [[nodiscard]] double log_ratio() const {
    return std::log(static_cast<double>(end - 1) / static_cast<double>(first));
  }
};

/// How many times larger than at the peak an error in ψ may be, where Re ψ is at most `level`.
double Spectrum::slack(double level) const {
  const double peak = std::max(values_[0].value.real(), tolerance_.least_peak);
  return std::exp(std::clamp(peak - level, 0.0, 100.0));
}

double Spectrum::highest(const Run& run) const {
  double level = -kInfinity;
  for (std::size_t k = run.first; k < run.end; ++k) {
    level = std::max(level, values_[k].value.real());
  }
  return level;
}

void Spectrum::extend(const Cgf& cgf, std::size_t count) {
  while (values_.size() < count) {
    Run run{values_.size(), kBatch, kInfinity, is_rough_};
    if (run.first > 0) {
      run.level = values_.back().value.real() + kRise;
      const double ratio = likely_ratio(tolerance_.interpolation * slack(run.level) /
                                        std::max(1.0, std::abs(values_.back().value)));
      run.end = whole_batches(std::max(ratio, 2.0) * static_cast<double>(run.first));
      // Where exp(ψ) is falling fast, the next values may allow a longer run.
      if (run.is_short() && !is_rough_) run.end = 2 * run.first;
    }
    if (run.end + (run.is_short() ? kBatch : run.end) > count) run.end = count;
    values_.resize(run.end);
    fill(cgf, run);
  }
}

void Spectrum::fill(const Cgf& cgf, const Run& run) {
  std::vector<Complex> thetas;
  for (std::size_t i = 0; i < (run.is_short() ? run.end - run.first : kNodes); ++i) {
    thetas.push_back(theta(run.is_short() ? static_cast<double>(run.first + i)
                                          : static_cast<double>(run.first) *
                                                std::exp(panel_rule().nodes[i] * run.log_ratio())));
  }
  Accuracy accuracy = tolerance_.sweeps;
  accuracy.rtol =
      std::max(accuracy.rtol, std::min(accuracy.rtol * slack(run.level), kLoosestSweep));
  const std::vector<LogMean> found = refined(cgf, thetas, accuracy);

  if (run.is_short()) {
    std::ranges::copy(found, &values_[run.first]);
  } else if (!interpolate(found, run)) {
    const bool is_rough = fit(parts_of(found)).has_plateau();
    const std::size_t middle =
        whole_batches(std::sqrt(static_cast<double>(run.first) * static_cast<double>(run.end)));
    fill(cgf, {run.first, middle, run.level, is_rough});
    fill(cgf, {middle, run.end, std::min(run.level, values_[middle - 1].value.real() + kRise),
               is_rough});
    return;
  }
  // The transform of a comb dies out and then returns.
  const double level = highest(run);
  if (slack(level) * tolerance_.sweeps.rtol < accuracy.rtol) {
    fill(cgf, {run.first, run.end, level + kRise, run.is_rough});
  }
}

/// Fills a run from ψ at its nodes. Returns false if that is too coarse, where exp(ψ) matters.
bool Spectrum::interpolate(const std::vector<LogMean>& known, const Run& run) {
  const auto [real, imaginary] = parts_of(known);
  const double error = tail(real) + tail(imaginary);
  const double log_ratio = run.log_ratio();
  for (std::size_t k = run.first; k < run.end; ++k) {
    const Samples weights = interpolation_weights(
        std::log(static_cast<double>(k) / static_cast<double>(run.first)) / log_ratio);
    LogMean& mean = values_[k] = {{0, 0, error}, {dot(weights, real), dot(weights, imaginary)}};
    if (!(error <= tolerance_.interpolation * slack(mean.value.real() + 10 * error))) return false;
    for (const LogMean& node : known) {
      mean.truncation = std::max(mean.truncation, node.truncation);
      mean.rounding = std::max(mean.rounding, node.rounding + error);
    }
  }
  return true;
}

}  // namespace hawkes_cumulants::detail

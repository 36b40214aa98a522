#include "distribution/lattice_law.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include "distribution/fourier.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kRtol = 3e-13;
constexpr double kOutside = 1e-17;        // The mass that a window may miss.
constexpr double kInterpolation = 2e-14;  // The error that it may leave in exp(ψ).
constexpr double kNoise = 2e-16;
constexpr int kMostWidenings = 6;

/// The law times exp(tilt · x − log_mass), at x = step · (first + k).
struct Tilted {
  double first = 0;
  std::vector<double> masses{1};
  double log_mass = 0;
  ErrorEstimate estimate{1};  ///< Of each probability.
};

/// A run of the frequencies k · spacing.
struct Run {
  std::size_t first;
  std::size_t count;

  [[nodiscard]] bool is_short() const { return count <= 2 * kNodes; }
};

/// Fills a run from ψ at its nodes. Returns false if that would be too coarse, where exp(ψ)
/// matters.
bool interpolate(std::span<const LogMean> known, double peak, std::span<LogMean> run) {
  Samples real;
  Samples imaginary;
  ErrorEstimate worst;
  for (std::size_t i = 0; i < kNodes; ++i) {
    real[i] = known[i].value.real();
    imaginary[i] = known[i].value.imag();
    worst = {0, std::max(worst.truncation, known[i].truncation),
             std::max(worst.rounding, known[i].rounding)};
  }
  const double error = tail(real) + tail(imaginary);
  for (std::size_t k = 0; k < run.size(); ++k) {
    const Samples weights =
        interpolation_weights(static_cast<double>(k) / static_cast<double>(run.size() - 1));
    run[k] = {{0, worst.truncation, worst.rounding + error},
              {dot(weights, real), dot(weights, imaginary)}};
    if (!(error * std::exp(run[k].value.real() + 10 * error - peak) <= kInterpolation))
      return false;
  }
  return true;
}

/// ψ(tilt + i k · spacing) for k below `count`. It is far smoother than exp(ψ), so most of a wide
/// law's values come from a few polynomials.
std::vector<LogMean> spectrum(const Cgf& cgf, double tilt, double spacing, std::size_t count,
                              Accuracy accuracy) {
  const double peak = cgf.roughly(tilt);
  std::vector<LogMean> means(count);
  for (std::vector<Run> runs{{0, count}}; !runs.empty();) {
    std::vector<Complex> thetas;
    for (const Run& run : runs) {
      for (std::size_t i = 0; i < (run.is_short() ? run.count : kNodes); ++i) {
        const double offset = run.is_short()
                                  ? static_cast<double>(i)
                                  : panel_rule().nodes[i] * static_cast<double>(run.count - 1);
        thetas.emplace_back(tilt, (static_cast<double>(run.first) + offset) * spacing);
      }
    }
    const std::vector<LogMean> found = cgf.at(thetas, accuracy);
    const LogMean* next = found.data();
    for (const Run& run : std::exchange(runs, {})) {
      if (run.is_short()) {
        std::copy_n(next, run.count, &means[run.first]);
      } else if (!interpolate({next, kNodes}, peak, {&means[run.first], run.count})) {
        runs.push_back({run.first, run.count / 2});
        runs.push_back({run.first + run.count / 2, run.count - run.count / 2});
      }
      next += run.is_short() ? run.count : kNodes;
    }
  }
  return means;
}

/// The transform has workspace to spare, half of it on each side of the window.
Tilted invert(const Cgf& cgf, double step, double tilt, Window window,
              Accuracy accuracy = {kRtol}) {
  const double needed = 1.25 * window.width() / step + 8;
  cgf.function.job().require_memory(200 * needed, "the probabilities of x");
  const std::size_t count = std::bit_ceil(static_cast<std::size_t>(needed));
  const auto size = static_cast<double>(count);
  const std::vector<LogMean> means =
      spectrum(cgf, tilt, 2 * std::numbers::pi / (size * step), count / 2 + 1, accuracy);

  Tilted tilted{std::round((window.from + window.to) / (2 * step) - size / 2),
                {},
                means[0].value.real(),
                {1, 0, kNoise}};
  std::vector<Complex> terms(count);
  for (std::size_t k = 0; k < means.size(); ++k) {
    const double weight = (k == 0 || 2 * k == count ? 1 : 2) / size;
    terms[k] = weight * std::exp(means[k].value - tilted.log_mass);
    tilted.estimate.truncation += std::abs(terms[k]) * means[k].truncation;
    tilted.estimate.rounding += std::abs(terms[k]) * means[k].rounding;
  }
  const std::vector<Complex> sums = fourier_sums(std::move(terms));
  const auto shift =
      static_cast<std::size_t>(tilted.first - size * std::floor(tilted.first / size));
  for (std::size_t k = 0; k < count; ++k) tilted.masses.push_back(sums[(k + shift) % count].real());
  return tilted;
}

/// Widens the window until nothing wraps around it, which only a signed law can need.
Tilted invert_whole(const Cgf& cgf, double step, Window window) {
  for (int widening = 0; widening <= kMostWidenings; ++widening) {
    Tilted law = invert(cgf, step, 0, window);
    refine(
        kRtol, [&] { return law.estimate.needs_refining(kLatticeTolerance); },
        [&](Accuracy finer) {
          const Tilted coarser = std::exchange(law, invert(cgf, step, 0, window, finer));
          law.estimate.compare(largest_change(law.masses, coarser.masses));
        });
    const auto faint = [&](double mass) {
      return std::abs(mass) < 1e-14 + law.estimate.error() / 10;
    };
    if (!cgf.is_signed() || (std::all_of(law.masses.begin(), law.masses.begin() + 3, faint) &&
                             std::all_of(law.masses.end() - 3, law.masses.end(), faint))) {
      return law;
    }
    const double width = static_cast<double>(law.masses.size()) * step;
    window = {law.first * step, law.first * step + width};
  }
  refuse_inversion("under this inhibition, the linear model's probabilities do not die out");
}

/// Replaces the upper tail by that of the tilted law, whose errors shrink as the tail does.
void sharpen_tail(Tilted& law, const Cgf& cgf, const Terms& terms) {
  const auto step = static_cast<double>(terms.step);
  const double tilt = 0.75 * cgf.bound(0, 1, 1e-7, terms.largest()).tilt;
  const Tilted tilted = invert(cgf, step, tilt, window_of(cgf, terms, tilt, 1e-13));
  for (std::size_t k = 0; k < law.masses.size(); ++k) {
    const double at = law.first + static_cast<double>(k);
    const double factor = std::exp(tilted.log_mass - tilt * step * at);
    if (factor > 0.01 || at < tilted.first) continue;
    const auto index = static_cast<std::size_t>(at - tilted.first);
    law.masses[k] = index < tilted.masses.size() ? factor * tilted.masses[index] : 0;
  }
}

class LatticeLaw final : public Law {
 public:
  LatticeLaw(double step, Tilted law)
      : step_(step), first_(law.first), masses_(std::move(law.masses)), below_(masses_.size() + 1) {
    above_ = below_;
    std::partial_sum(masses_.begin(), masses_.end(), below_.begin() + 1);
    std::partial_sum(masses_.rbegin(), masses_.rend(), above_.rbegin() + 1);
    const double total = below_.back();
    for (double& sum : below_) sum /= total;
    const double again = above_.front();
    for (double& sum : above_) sum /= again;
    peaks_ = below_;
    for (std::size_t k = 1; k < peaks_.size(); ++k) peaks_[k] = std::max(peaks_[k], peaks_[k - 1]);
    for (const double mass : masses_) facts.negative_mass += std::max(0.0, -mass);
    facts.error = law.estimate.error();
  }

  [[nodiscard]] double cdf(double x) const override { return below_[up_to(x)]; }
  [[nodiscard]] double sf(double x) const override { return above_[up_to(x)]; }
  [[nodiscard]] double density(double x) const override {
    const std::size_t count = up_to(x);
    return count > 0 && std::abs(x - value(count - 1)) <= slack(x) ? masses_[count - 1] : 0;
  }
  [[nodiscard]] double ppf(double q) const override {
    const auto reached = std::lower_bound(peaks_.begin(), peaks_.end(), q);
    return value(static_cast<std::size_t>(reached - peaks_.begin()) - 1);
  }

 private:
  /// Taking a constant off x may have rounded it.
  static double slack(double x) { return std::min(1e-3, 1e-13 * (1 + std::abs(x))); }
  [[nodiscard]] double value(std::size_t k) const {
    return step_ * (first_ + static_cast<double>(k));
  }
  /// How many of the values are at most x.
  [[nodiscard]] std::size_t up_to(double x) const {
    const double count = std::floor((x + slack(x)) / step_) - first_ + 1;
    return static_cast<std::size_t>(std::clamp(count, 0.0, static_cast<double>(masses_.size())));
  }

  double step_;
  double first_;
  std::vector<double> masses_;
  std::vector<double> below_;  ///< The sums of the first k masses,
  std::vector<double> above_;  ///< and of the others.
  std::vector<double> peaks_;  ///< The most that below_ has been.
};

}  // namespace

std::unique_ptr<Law> make_lattice_law(const Cgf& cgf, const Terms& terms) {
  if (terms.step == 0) return std::make_unique<LatticeLaw>(1, Tilted{});
  const auto step = static_cast<double>(terms.step);
  const Window window = window_of(cgf, terms, 0, kOutside);
  Tilted law = invert_whole(cgf, step, window);
  if (!cgf.is_signed()) sharpen_tail(law, cgf, terms);

  for (std::size_t k = 0; k < law.masses.size(); ++k) {
    const double x = step * (law.first + static_cast<double>(k));
    double& mass = law.masses[k];
    const bool is_noise =
        cgf.is_signed() ? std::abs(mass) < 10 * kNoise : mass < 0 || x < window.from - step;
    if (is_noise || x * terms.side() < 0) mass = 0;
  }
  auto result = std::make_unique<LatticeLaw>(step, std::move(law));
  result->facts.atom = terms.side() == 0 ? cgf.with_cut(0).mass(kRtol) : result->density(0);
  return result;
}

}  // namespace hawkes_cumulants::detail

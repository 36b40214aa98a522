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
constexpr double kOutside = 1e-17;  // The mass that a window may miss.
constexpr double kFaint = -40;      // The logarithm of a Fourier coefficient that can be left out.
constexpr double kNoise = 2e-16;
constexpr int kMostWidenings = 6;

/// The law times exp(tilt · x − log_mass), at x = step · (first + k).
struct Tilted {
  double first = 0;
  std::vector<double> masses{1};
  double log_mass = 0;
  double error = 0;
};

/// ψ(tilt + i k · spacing) for k up to `last`, a power of two; −∞ where that is surely faint. The
/// second derivative of ψ is at most the variance, which bounds Re ψ between two known values.
std::vector<LogMean> spectrum(const Transform& transform, double tilt, double spacing,
                              std::size_t last) {
  std::vector<LogMean> means(last + 1, LogMean{-std::numeric_limits<double>::infinity()});
  const auto evaluate = [&](const std::vector<std::size_t>& indices) {
    std::vector<Complex> thetas;
    for (const std::size_t k : indices) thetas.emplace_back(tilt, static_cast<double>(k) * spacing);
    const std::vector<LogMean> found = transform.at(thetas, kRtol);
    for (std::size_t n = 0; n < found.size(); ++n) means[indices[n]] = found[n];
  };
  evaluate({0, 1});
  evaluate({last});
  const double peak = means[0].value.real();
  const double bend = std::abs(peak - means[1].value.real()) * (transform.is_signed() ? 2 : 0.5);

  std::vector<std::size_t> starts{0};
  for (std::size_t width = last; width > 1; width /= 2) {
    std::vector<std::size_t> middles;
    std::vector<std::size_t> next;
    for (const std::size_t k : starts) {
      const double ends = std::max(means[k].value.real(), means[k + width].value.real());
      if (ends + bend * static_cast<double>(width * width) < peak + kFaint) continue;
      middles.push_back(k + width / 2);
      next.insert(next.end(), {k, k + width / 2});
    }
    evaluate(middles);
    starts = std::move(next);
  }
  return means;
}

/// The transform has room to spare, half of it on each side of the window.
Tilted invert(const Transform& transform, double step, double tilt, Window window) {
  const double needed = 1.25 * window.width() / step + 8;
  transform.function.job().require_memory(200 * needed, "the probabilities of x");
  const std::size_t count = std::bit_ceil(static_cast<std::size_t>(needed));
  const auto size = static_cast<double>(count);
  const std::vector<LogMean> means =
      spectrum(transform, tilt, 2 * std::numbers::pi / (size * step), count / 2);

  Tilted tilted{std::round((window.from + window.to) / (2 * step) - size / 2), {},
                means[0].value.real(), kNoise};
  std::vector<Complex> terms(count);
  for (std::size_t k = 0; k < means.size(); ++k) {
    const double weight = (k == 0 || 2 * k == count ? 1 : 2) / size;
    terms[k] = weight * std::exp(means[k].value - tilted.log_mass);
    tilted.error += std::abs(terms[k]) * means[k].error;
  }
  const std::vector<Complex> sums = fourier_sums(std::move(terms));
  const auto shift = static_cast<std::size_t>(tilted.first - size * std::floor(tilted.first / size));
  for (std::size_t k = 0; k < count; ++k) tilted.masses.push_back(sums[(k + shift) % count].real());
  return tilted;
}

/// Widens the window until nothing wraps around it, which only a signed law can need.
Tilted invert_whole(const Transform& transform, double step, Window window) {
  for (int widening = 0; widening <= kMostWidenings; ++widening) {
    Tilted law = invert(transform, step, 0, window);
    const auto faint = [&](double mass) { return std::abs(mass) < 1e-14 + law.error / 10; };
    if (!transform.is_signed() || (std::all_of(law.masses.begin(), law.masses.begin() + 3, faint) &&
                                   std::all_of(law.masses.end() - 3, law.masses.end(), faint))) {
      return law;
    }
    const double width = static_cast<double>(law.masses.size()) * step;
    window = {law.first * step, law.first * step + width};
  }
  refuse_inversion("under this inhibition, the linear model's probabilities do not die out");
}

/// Replaces the upper tail by that of the tilted law, whose errors shrink as the tail does.
void sharpen_tail(Tilted& law, const Transform& transform, const Terms& terms) {
  const auto step = static_cast<double>(terms.step);
  const double tilt = 0.75 * transform.bound(0, 1, 1e-7, terms.largest()).tilt;
  const Tilted tilted = invert(transform, step, tilt, window_of(transform, terms, tilt, 1e-13));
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
    facts.error = law.error;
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

std::unique_ptr<Law> make_lattice_law(const Transform& transform, const Terms& terms) {
  if (terms.step == 0) return std::make_unique<LatticeLaw>(1, Tilted{});
  const auto step = static_cast<double>(terms.step);
  const Window window = window_of(transform, terms, 0, kOutside);
  Tilted law = invert_whole(transform, step, window);
  if (!transform.is_signed()) sharpen_tail(law, transform, terms);

  for (std::size_t k = 0; k < law.masses.size(); ++k) {
    const double x = step * (law.first + static_cast<double>(k));
    double& mass = law.masses[k];
    const bool is_noise = transform.is_signed() ? std::abs(mass) < 10 * kNoise
                                                : mass < 0 || x < window.from - step;
    if (is_noise || x * terms.side() < 0) mass = 0;
  }
  auto result = std::make_unique<LatticeLaw>(step, std::move(law));
  result->facts.atom = terms.side() == 0 ? transform.with_cut(0).mass(kRtol) : result->density(0);
  return result;
}

}  // namespace hawkes_cumulants::detail

#include "distribution/lattice_inversion.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <utility>

#include "distribution/fourier.hpp"
#include "distribution/spectrum.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kOutside = 1e-17;        // The mass that a window may miss.
constexpr double kInterpolation = 2e-14;  // The error that it may leave in exp(ψ).
constexpr double kNoise = 2e-16;
constexpr int kMostWidenings = 6;

constexpr double kAliasing =
    0.25;                      // The part of a head's tolerance for the mass that wraps around.
constexpr int kWitnesses = 4;  // The values that show a head's noise.

/// The law times exp(tilt · x − log_mass), at x = step · (first + k).
struct Tilted {
  double first;
  std::vector<double> masses;
  double log_mass;
  ErrorEstimate estimate;  ///< Of each.
};

/// What lies outside the `count` values wraps around. That is a power of two.
Tilted invert(const Cgf& cgf, double step, double tilt, double first, double count,
              Accuracy accuracy) {
  cgf.function.job().require_memory(200 * count, "the probabilities of x");
  std::vector<Complex> terms(static_cast<std::size_t>(count));
  Spectrum spectrum(tilt, 2 * std::numbers::pi / (count * step), {accuracy, kInterpolation});
  spectrum.extend(cgf, terms.size() / 2 + 1);
  const std::vector<LogMean>& means = spectrum.values();

  Tilted tilted{first, {}, means[0].value.real(), {1, 0, kNoise}};
  for (std::size_t k = 0; k < means.size(); ++k) {
    const double weight = (k == 0 || 2 * k == terms.size() ? 1 : 2) / count;
    terms[k] = weight * std::exp(means[k].value - tilted.log_mass);
    tilted.estimate.truncation += std::abs(terms[k]) * means[k].truncation;
    tilted.estimate.rounding += std::abs(terms[k]) * means[k].rounding;
  }
  const std::vector<Complex> sums = fourier_sums(std::move(terms));
  const auto shift = static_cast<std::size_t>(first - count * std::floor(first / count));
  for (std::size_t k = 0; k < sums.size(); ++k) {
    tilted.masses.push_back(sums[(k + shift) % sums.size()].real());
  }
  return tilted;
}

/// The transform has room to spare, half of it on each side of the window.
Tilted invert(const Cgf& cgf, double step, double tilt, Window window,
              Accuracy accuracy = {kLatticeRtol}) {
  const double count =
      std::exp2(std::ceil(std::log2(std::floor(1.25 * window.width() / step + 8))));
  const double first = std::round((window.from + window.to) / (2 * step) - count / 2);
  return invert(cgf, step, tilt, first, count, accuracy);
}

/// Widens the window until nothing wraps around it, which only a signed law can need.
Tilted invert_contained(const Cgf& cgf, double step, Window window) {
  // A law that stays clear of 0 has many spikes, and no probability above a tenth.
  const double rtol = window.from > step ? 10 * kLatticeRtol : kLatticeRtol;
  for (int widening = 0; widening <= kMostWidenings; ++widening) {
    Tilted law = invert(cgf, step, 0, window, {rtol});
    refine(
        kLatticeRtol, [&] { return law.estimate.needs_refining(kLatticeTolerance); },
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

}  // namespace

Window lattice_window(const Cgf& cgf, const Terms& terms) {
  return window_of(cgf, terms, 0, kOutside);
}

Masses invert_whole(const Cgf& cgf, const Terms& terms, Window window) {
  const auto step = static_cast<double>(terms.step);
  Tilted law = invert_contained(cgf, step, window);
  const bool is_signed = cgf.is_signed();
  for (std::size_t k = 0; k < law.masses.size(); ++k) {
    const double x = step * (law.first + static_cast<double>(k));
    double& mass = law.masses[k];
    const bool is_noise = is_signed ? std::abs(mass) < 10 * kNoise
                                    : mass < 0 || x < window.from - step || x > window.to + step;
    if (is_noise || x * terms.side() < 0) mass = 0;
  }
  return {law.first, std::move(law.masses), law.estimate.error()};
}

Masses with_sharp_tail(Masses law, const Cgf& cgf, const Terms& terms) {
  const auto step = static_cast<double>(terms.step);
  const double tilt = 0.75 * cgf.bound(0, 1, 1e-7, terms.largest()).tilt;
  const Tilted tilted = invert(cgf, step, tilt, window_of(cgf, terms, tilt, 1e-13));
  for (std::size_t k = 0; k < law.masses.size(); ++k) {
    const double at = law.first + static_cast<double>(k);
    const double factor = std::exp(tilted.log_mass - tilt * step * at);
    if (factor > 0.01 || at < tilted.first || at * terms.side() < 0) continue;
    const auto index = static_cast<std::size_t>(at - tilted.first);
    law.masses[k] = index < tilted.masses.size() ? factor * std::max(tilted.masses[index], 0.0) : 0;
  }
  return law;
}

/// The tilt damps the mass that wraps around, and undoing it magnifies the errors of later values.
/// An error that is analytic in the circle is damped as the law is. Any other shows as much in the
/// last values, which stand for negative powers and are all but 0 (Lyness and Sande, 1971).
Masses invert_head(const Cgf& cgf, const Terms& terms, std::size_t size, double tolerance) {
  const auto step = static_cast<double>(terms.step);
  const auto count = static_cast<double>(size);
  const double decay = -std::log(kAliasing * tolerance) / count;
  const double empty = std::floor((std::log(kOutside) - cgf.roughly(-decay / step)) / decay);
  if (empty >= count / 4) return {std::min(empty, count), {}};  // By Chernoff's bound.

  const Tilted tilted = invert(cgf, step, -decay / step, 0, count, {kLatticeRtol});
  double noise = 0;
  for (const double mass : std::span(tilted.masses).last(kWitnesses)) {
    noise = std::max(noise, kWitnesses * (std::abs(mass) + kNoise));
  }
  const double error = tilted.estimate.error();
  Masses head{0, {}, tolerance};
  for (std::size_t k = 0; k < size; ++k) {
    const double factor = std::exp(tilted.log_mass + decay * static_cast<double>(k));
    if (!(std::min(factor * error, error + factor * noise) <= (1 - kAliasing) * tolerance)) break;
    head.masses.push_back(factor * std::max(tilted.masses[k], 0.0));
  }
  return head;
}

bool suits_a_head(const Cgf& cgf, const Terms& terms, std::size_t size) {
  const double depth = -std::log(kOutside);
  const double tilt = depth / (static_cast<double>(size) * static_cast<double>(terms.step));
  return cgf.roughly(-tilt) > -depth / 4 && cgf.roughly(1.25 * tilt) > depth / 4;
}

}  // namespace hawkes_cumulants::detail

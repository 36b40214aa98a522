#include "distribution/cgf.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "hawkes_cumulants/errors.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr const char* kDiverges =
    "its characteristic function diverges, as a response with no finite integral can make it, or "
    "inhibition in the linear model";

constexpr double kWidestHeavy = 1e30;  // Terms.
constexpr double kLeastTilt = 1e-13;   // For each unit of a term.

}  // namespace

void refuse_inversion(const char* reason) {
  throw std::invalid_argument(message("the law of x cannot be found: ", reason,
                                      ". Try a shorter time or weaker weights, or simulate"));
}

void refuse_error(const char* method, double error, double allowed, const char* remedy) {
  Result best;
  best.error = error;
  throw AccuracyError(message("the error of ", method, " may be ", error, ", but must be at most ",
                              allowed, ". ", remedy),
                      best);
}

double Cgf::roughly(double theta) const { return function.evaluate(point, theta, cut, 1e-5); }

double Cgf::mass(double rtol) const {
  const double mass = std::exp(function.evaluate(point, 0, cut, rtol));
  if (!std::isfinite(mass)) refuse_inversion(kDiverges);
  return mass;
}

std::vector<LogMean> Cgf::at(std::span<const Complex> thetas, Accuracy accuracy) const {
  std::vector<LogMean> means = function.evaluate(point, thetas, cut, accuracy);
  for (std::size_t k = 0; k < means.size(); ++k) {
    const bool huge = thetas[k].real() == 0 && means[k].value.real() > 30;
    if (means[k].diverges() || huge) refuse_inversion(kDiverges);
  }
  return means;
}

bool Cgf::has_heavy_tail(double side, double unit) const {
  return function.marks() && function.marks()->may_diverge() &&
         std::isinf(roughly(side * kLeastTilt / unit));
}

/// Markov's inequality for (1 − exp(−y / scale))⁴, whose mean is a fourth difference of exp(ψ).
double Cgf::heavy_edge(double side, double share, double unit) const {
  constexpr std::array<double, 4> kBinomials{-4, 6, -4, 1};
  const double at_edge = std::pow(-std::expm1(-1.0), kBinomials.size());
  const double rtol = std::clamp(share / 100, 1e-13, 1e-6);
  const auto holds = [&](double scale) {
    double mean = 0;
    for (std::size_t k = 0; k < kBinomials.size(); ++k) {
      const double theta = -side * static_cast<double>(k + 1) / scale;
      mean += kBinomials[k] * std::expm1(function.evaluate(point, theta, cut, rtol));
    }
    return mean <= share * at_edge;
  };
  const double widest = kWidestHeavy * unit;
  if (!(-roughly(-side / widest) <= share * at_edge))
    refuse_inversion(
        "it is spread too widely, as when the mean gain is infinite and spikes can explode");
  double scale = unit;
  while (scale < widest && !holds(scale)) scale *= 2;
  return scale;
}

Cgf::Bound Cgf::bound(double tilt, double side, double share, double unit,
                      double first_step) const {
  const double depth = -std::log(share);
  const double base = tilt == 0 && cut == kNoCut ? 0 : roughly(tilt);
  const auto distance = [&](double step) {
    return (roughly(tilt + side * step) - base + depth) / step;
  };
  double step = std::min(first_step, 1 / unit);
  double best = distance(step);
  const auto improves = [&](double factor) {
    const double tried = distance(step * factor);
    if (!(tried < best) && std::isfinite(best)) return false;
    step *= factor;
    best = tried;
    return true;
  };

  // The distance has one minimum, and is infinite from some step on.
  bool rose = false;
  const double longest = is_signed() ? 4 : 2 * depth;
  while (std::isfinite(best) && step * unit < longest && improves(2)) rose = true;
  while (!rose && improves(std::isfinite(best) ? 0.5 : 0.25)) {
    if (step * unit >= kLeastTilt) continue;
    if (has_heavy_tail(side, unit)) {
      throw std::invalid_argument(
          "the law of x cannot be found: its marks leave it no exponential moments, which are "
          "needed for a count that has terms of both signs or meets inhibition. Cut the "
          "marks' law off at a largest mark, as a truncated Pareto law is");
    }
    refuse_inversion("it is spread too widely");
  }
  if (!improves(std::numbers::sqrt2)) improves(1 / std::numbers::sqrt2);
  return {side * best, tilt + side * step};
}

}  // namespace hawkes_cumulants::detail

#include "quadrature/features.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kFaintFeature = 1e-14;  // Of ∫|f|. Noise can hold that much.
constexpr double kStandsOut = 16;        // Above the bends of the curve around it.

/// Whether the value at `at` is off the curve that runs through four points around it.
bool stands_out(const Piecewise& function, std::size_t component, double at, double step,
                double least) {
  const auto f = [&](double steps) { return function.value(at + steps * step, component); };
  const std::array around{f(-2), f(-1), f(1), f(2)};
  const double bends = std::abs(around[3] - around[2] - around[1] + around[0]) +
                       std::abs(around[3] - 2 * around[2] + 2 * around[1] - around[0]);
  const double height = std::abs(f(0) - (around[1] + around[2]) / 2);
  return height > kStandsOut * bends && height * step > least;
}

}  // namespace

/// Each piece is looked at from ever further away. The first step is just outside it, and the one
/// that succeeds is at most 1.2 times the feature's width.
std::vector<Feature> features_of(const Piecewise& function, std::span<const double> breaks,
                                 double widest) {
  constexpr double kFirstStep = 0.6;
  constexpr double kWidthOfStep = 0.8;
  const double least = kFaintFeature * function.bulk;
  std::vector<Feature> features;
  for (std::size_t p = 0; p < function.pieces(); ++p) {
    const double at = function.edges[p] + function.length(p) / 2;
    const auto next = std::ranges::upper_bound(breaks, at);
    double room = std::min(at - function.edges.front(), function.edges.back() - at);
    if (next != breaks.end()) room = std::min(room, *next - at);
    if (next != breaks.begin()) room = std::min(room, at - next[-1]);
    for (const Pole& pole : function.poles) room = std::min(room, std::abs(at - pole.at));

    // Within the last feature, only a narrower one is new.
    const bool within = !features.empty() && at - features.back().at < features.back().width;
    const double limit =
        std::min(room / 2, (within ? features.back().width : widest) / kWidthOfStep);
    bool found = false;
    for (double step = kFirstStep * function.length(p); !found && step < limit; step *= 2) {
      for (std::size_t c = 0; c < function.width && !found; ++c) {
        found = step > 64 * kEpsilon * std::abs(at) && stands_out(function, c, at, step, least);
      }
      if (found) features.push_back({at, kWidthOfStep * step});
    }
  }
  return features;
}

double start_of_tail(const Piecewise& function) {
  constexpr double kSame = 1 + 1e-10;
  const auto size = [&](std::size_t piece, const Samples& where) {
    return std::abs(dot(where, function.samples[piece]));
  };
  std::size_t p = function.pieces();
  for (; p > 1; --p) {
    const double from = function.edges[p - 1];
    const double before = size(p - 2, panel_rule().at_end);
    const double first = size(p - 1, panel_rule().at_start);
    const double last = size(p - 1, panel_rule().at_end);
    const bool smooth = function.length(p - 1) >= from / 8 &&
                        std::max(before, first) <= kSame * std::min(before, first);
    const bool diverges = from * first <= kSame * function.edges[p] * last;
    if (!smooth || last > kSame * first || (std::isinf(function.rest) && !diverges)) break;
  }
  return function.edges[p];
}

double first_peak(const Probes& probes) {
  constexpr double kMinor = 1e-3;  // A lower peak, against the highest, does not count.
  const auto weight = [&](std::size_t k) { return probes.times[k] * std::abs(probes.values[k]); };
  double highest = 0;
  for (std::size_t k = 0; k < probes.times.size(); ++k) highest = std::max(highest, weight(k));
  std::size_t best = 0;
  for (std::size_t k = 0; k < probes.times.size(); ++k) {
    if (!(weight(k) <= weight(best)) && !std::isnan(weight(k))) best = k;
    const bool fell = weight(k) < weight(best) / 2 && weight(best) >= kMinor * highest;
    if (fell && best > 0) return probes.times[best];
  }
  return kInfinity;
}

}  // namespace hawkes_cumulants::detail

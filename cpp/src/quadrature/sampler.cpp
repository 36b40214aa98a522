#include "quadrature/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "quadrature/all_lags.hpp"
#include "quadrature/assemble.hpp"
#include "quadrature/features.hpp"
#include "quadrature/search.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kLeastProbes = 512;     // Over any finite range.
constexpr double kMostResolved = 1e8;    // Steps of a user's resolution, times rows: some seconds.
constexpr double kProbesAtOnce = 65536;  // Times rows.
constexpr double kNodeGap = 0.096;  // The widest between the nodes of a piece, over its length.

/// One pass over a finite range.
struct Pass {
  Piecewise function;
  double gap;                    ///< No longer stretch went unsampled.
  double own_scale = kInfinity;  ///< Of a function of the lag.
};

/// Even probes over a long horizon are too coarse for the short lags, where a shape has its humps.
void add_early_lags(double horizon, std::vector<double>& times) {
  constexpr std::size_t kPerOctave = 6;
  for (int octave = -28; octave < -5; ++octave) {
    spread_probes(std::ldexp(horizon, octave), std::ldexp(horizon, octave + 1), kPerOctave, times);
  }
}

/// The range is cut at its breaks, and wherever else that keeps the probes of one fit few.
Pass fit_range(const Function& function, const SampleRequest& request, double count) {
  const double length = request.to - request.from;
  const double at_once = std::max(kLeastProbes, kProbesAtOnce / static_cast<double>(request.rows));
  std::vector<double> ends;
  std::ranges::copy_if(request.breaks, std::back_inserter(ends),
                       [&](double at) { return request.from < at && at < request.to; });
  ends.push_back(request.to);

  Pass pass{{}, 0};
  Fitter fitter(function, request.name, request.rows);
  std::vector<Piece> pieces;
  std::vector<double> edges{request.from};
  Probes probes;
  for (const double end : ends) {
    const double start = edges.back();
    const double share = count * ((end - start) / length);
    const double parts = std::floor(share / at_once) + 1;
    for (double part = 1; part <= parts && start < end; ++part) {
      const double from = edges.back();
      const double to = std::lerp(start, end, part / parts);
      if (!(from < to)) continue;
      const auto before = std::ssize(probes.times);
      if (part == 1) crowd_probes(from, to, probes.times);
      if (part == parts) crowd_probes(to, from, probes.times);
      if (request.of_lag && from == 0) add_early_lags(to, probes.times);
      const auto crowded = std::ssize(probes.times);
      spread_probes(from, to, static_cast<std::size_t>(std::max(1.0, std::ceil(share / parts))),
                    probes.times);
      const auto times = probes.times.begin();
      std::sort(times + before, times + crowded);
      std::inplace_merge(times + before, times + crowded, probes.times.end());
      edges.push_back(to);
      if (to < request.to && static_cast<double>(probes.times.size()) < at_once / 2) continue;

      probes.values = fitter.values_at(probes.times);
      if (request.of_lag && pieces.empty()) pass.own_scale = first_peak(probes);
      fitter.fit(edges, probes, pieces);
      edges = {to};
      probes.times.clear();
    }
  }
  for (const Piece& piece : pieces) pass.gap = std::max(pass.gap, kNodeGap * piece.length());
  pass.gap = std::min(pass.gap, kWidestGap * length / count);
  pass.function = assemble(std::move(pieces), ends, fitter.lost());
  return pass;
}

/// The probes that a budget allows. One call shows what kind of function it is for.
double affordable(const Function& function, const SampleRequest& request) {
  const double time = std::lerp(request.from, request.to, kGolden);
  const auto rows =
      static_cast<double>(evaluate(function, {&time, 1}, request.name, request.rows).size());
  if (request.resolution == 0) return std::max(kLeastProbes, budget_of(function).most / rows);
  const double steps = (request.to - request.from) / request.resolution;
  require(steps * rows <= kMostResolved, "resolution is ", request.resolution, ", which takes ",
          roughly(steps * rows), " samples of ", request.name, " from ", request.from, " to ",
          request.to, ", but at most ", kMostResolved,
          " are allowed: list the ends of its narrow features in breaks instead");
  return std::max({kLeastProbes, budget_of(function).most / rows, kWidestGap * steps + 1});
}

/// Whenever a pass finds a feature that its own probes could have missed, a finer one follows.
Piecewise sample_range(const Function& function, const SampleRequest& request) {
  const double length = request.to - request.from;
  double allowed = allowed_gap(request, kInfinity);
  for (double count = 0;;) {
    const double needed = std::max({kLeastProbes, 2 * count, kWidestGap * length / allowed + 1});
    const double most = needed > kLeastProbes ? affordable(function, request) : kInfinity;
    count = std::min(needed, most);
    Pass pass = fit_range(function, request, count);
    if (std::isinf(request.resolution)) return std::move(pass.function);

    allowed = std::min(allowed, allowed_gap(request, pass.own_scale));
    for (const Feature& feature : new_features(pass.function, request, pass.gap)) {
      allowed = std::min(allowed, feature.width);
    }
    // With no time scale to go by, a function that shows nothing gets the whole budget.
    if (pass.function.bulk == 0 && std::isinf(allowed) && count == kLeastProbes) {
      const double all = affordable(function, request);
      allowed = kWidestGap * length / (all - 2);
    }
    if (pass.gap > allowed && count < most) continue;
    if (pass.gap > allowed) warn_of_coarse_search(function, request, allowed, pass.gap);
    return std::move(pass.function);
  }
}

}  // namespace

Piecewise sample_function(const Function& function, const SampleRequest& request) {
  if (!(request.from < request.to)) return {};
  return std::isinf(request.to) ? sample_all_lags(function, request)
                                : sample_range(function, request);
}

double time_scale_of(const Function& function, double reach, std::string_view name) {
  Probes probes;
  const double last = std::isinf(reach) ? 0x1p40 : reach * (1 - 0x1p-40);
  for (int octave = std::isinf(reach) ? -80 : -40; octave <= 0; ++octave) {
    probes.times.push_back(std::ldexp(last, octave));
  }
  probes.values = explore(function, probes.times, name);
  return first_peak(probes);
}

}  // namespace hawkes_cumulants::detail

/// The Integrator's shares of a panel, where the immigrant intensity varies and each point has
/// weights of its own.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "recursion/integrator.hpp"
#include "runtime/buffer.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kWeightsAtOnce = 1024;  // They fit the second cache.
constexpr double kPassedOver =
    0.04;  // Of a step's tolerance: too little to keep steps from growing.

/// An integrand, summed over the neurons that have one component of ν, each times its factor.
struct Loaded {
  Samples sum{};
  Samples magnitude{};
  double truncation = 0;  ///< The tails, apart from those
  double rounding = 0;    ///< that are only rounding.
};

void load(std::span<const Samples> moment, std::size_t entry, const ImmigrantIntensity& immigrants,
          const ErrorControl& control, std::span<Loaded> loaded) {
  std::ranges::fill(loaded, Loaded{});
  for (const auto& [component, neuron, factor] : immigrants.loads()) {
    Loaded& own = loaded[component];
    for (std::size_t i = 0; i < kNodes; ++i) {
      own.sum[i] += factor * moment[neuron][i];
      own.magnitude[i] += std::abs(factor * moment[neuron][i]);
    }
    const Fit part = fit({&moment[neuron], 1});
    (control.is_rounding(part, entry) ? own.rounding : own.truncation) +=
        std::abs(factor) * part.tail;
  }
}

/// With the weights of each component. The integrand has at least the `relative` errors.
Integral integral_of(std::span<const Loaded> loaded, const Samples* plain, const Samples* absolute,
                     const ImmigrantIntensity& immigrants, const ErrorEstimate& relative) {
  Integral share;
  double inherited = 0;
  for (std::size_t c = 0; c < loaded.size(); ++c) {
    const double scale = dot(absolute[c], loaded[c].magnitude);
    if (immigrants.is_error(c)) {
      inherited += std::abs(scale);
      continue;
    }
    const double mass = std::accumulate(absolute[c].begin(), absolute[c].end(), 0.0);
    share.value += dot(plain[c], loaded[c].sum);
    share.scale += scale;
    share.truncation += mass * loaded[c].truncation;
    share.rounding += mass * loaded[c].rounding;
  }
  share.scale = std::max(share.scale, std::abs(share.value));
  share.truncation = std::max(share.truncation, relative.truncation * share.scale);
  share.rounding = std::max(share.rounding, relative.rounding * share.scale) + inherited;
  return share;
}

}  // namespace

/// A point passes over a panel that could add only a little of what one step may err by.
std::vector<std::size_t> Integrator::points_that_gain(const Panel& panel, std::size_t first) {
  std::vector<std::size_t> points;
  const bool may_pass = ends_.size() > 1 && ladders_.empty();
  std::vector<double> bounds(may_pass ? count_ : 0);
  for (std::size_t k = 0; k < bounds.size(); ++k) {
    for (const Samples& own : table_.integrand(k)) bounds[k] += magnitude(own);
    bounds[k] *= 2 * immigrants_.peak() * panel.length;  // The peaks may lie between the nodes.
  }
  const double allowed = kPassedOver / control_.error_ratio({}, {1, 0});
  for (std::size_t p = first; p < ends_.size(); ++p) {
    bool passes = may_pass;
    for (std::size_t k = 0; k < count_ && passes; ++k) {
      shares_[p * count_ + k] = {{0, bounds[k]}};
      passes = bounds[k] <= allowed * totals_[p * count_ + k].scale;
    }
    if (!passes) points.push_back(p);
  }
  return points;
}

/// The neurons are summed over first, so that a point costs no more than ν has components.
void Integrator::share_weighted(const Panel& panel, const LocalError& error, std::size_t first) {
  const std::vector<std::size_t> all = points_that_gain(panel, first);
  const std::size_t components = immigrants_.components();
  const std::size_t at_once = std::min(kWeightsAtOnce / components + 1, all.size());
  const Buffer<Samples> plain(at_once * components);
  const Buffer<Samples> absolute(plain.size());
  std::vector<Loaded> loaded(components);
  for (std::size_t done = 0; done < all.size(); done += at_once) {
    job_->poll();
    const auto points = std::span(all).subspan(done, std::min(at_once, all.size() - done));
    for (std::size_t p = 0; p < points.size(); ++p) {
      const auto [from, to] = range_of(panel, points[p]);
      immigrants_.component_weights(from, to, panel.length, {&plain[p * components], components},
                                    {&absolute[p * components], components});
    }
    for (std::size_t k = 0; k < count_; ++k) {
      const std::size_t entry = table_.entry_of(k);
      load(table_.integrand(k), entry, immigrants_, control_, loaded);
      for (std::size_t p = 0; p < points.size(); ++p) {
        shares_[points[p] * count_ + k] =
            integral_of(loaded, &plain[p * components], &absolute[p * components], immigrants_,
                        {0, error.within.pointwise, control_.rounding(entry)});
      }
    }
  }
}

}  // namespace hawkes_cumulants::detail

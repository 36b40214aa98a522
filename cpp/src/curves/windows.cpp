#include "curves/windows.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "curves/densities.hpp"
#include "hawkes_cumulants/signal.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kMostReadings = 16;   // Of one observable, since each pair of windows costs.
constexpr double kObservablesPerSweep = 4;  // So many more double the cost of a plain one.
constexpr int kMostCacheBits = 15;

/// An observable holds `level` times a population's count in (from, to].
struct Window {
  std::uint32_t population;
  double from;
  double to;
  double level;

  [[nodiscard]] double length() const { return to - from; }
};

/// The windows of all observables at one point. Those of one population do not overlap.
std::vector<std::vector<Window>> windows_at(const Observed& pooled, std::size_t point) {
  std::vector<std::tuple<std::uint32_t, std::uint32_t, double, double>> steps;
  for (const Observed::Term& term : pooled.terms()) {
    steps.emplace_back(term.observable, term.neuron, pooled.time(term.clock, point), term.scale);
  }
  std::ranges::sort(steps);
  std::vector<std::vector<Window>> windows(pooled.size());
  DoubleDouble level;
  for (std::size_t k = 0; k + 1 < steps.size(); ++k) {
    const auto [observable, population, time, scale] = steps[k];
    const auto [next_observable, next_population, next_time, next_scale] = steps[k + 1];
    level = next_observable == observable && next_population == population ? level - scale : 0;
    if (level != 0 && next_time > time)
      windows[observable].push_back({population, time, next_time, level.high});
  }
  return windows;
}

/// The lags that matter: up to the widest gap between windows, or under a heavy tail to their ends.
Reach reach_of(const Model& model, const Observed& pooled) {
  const bool fades = std::ranges::all_of(model.network->channels, [](const Channel& channel) {
    return is_exponential(channel.shape) || std::isfinite(channel.shape.support);
  });
  Reach reach{0, 0, 0};
  for (std::size_t p = 0; p < pooled.points(); ++p) {
    Window all{0, kInfinity, -kInfinity, 0};
    Window gap = all;
    for (const std::vector<Window>& own : windows_at(pooled, p)) {
      for (const Window& window : own) {
        all = {0, std::min(all.from, window.from), std::max(all.to, window.to), 0};
        gap = {0, std::min(gap.from, window.to), std::max(gap.to, window.from), 0};
      }
    }
    reach.from = std::min<Time>(reach.from, -(fades ? gap : all).length());
    if (fades) reach.memory = std::max(reach.memory, all.length());
  }
  return reach;
}

/// The covariances of pairs of windows.
class WindowCovariances {
 public:
  /// The k-th density is that of population k's intensity at time 0. About so many pairs will come.
  WindowCovariances(std::vector<WeightFunction> densities, std::vector<double> noises,
                    std::size_t pairs)
      : densities_(std::move(densities)),
        noises_(std::move(noises)),
        bits_(std::min<int>(kMostCacheBits, std::bit_width(pairs))),
        cache_(std::size_t{1} << bits_),
        plain_(2 * noises_.size()),
        absolute_(plain_.size()) {}

  void add(const Window& a, const Window& b, Integral& sum) {
    const double overlap = std::min(a.to, b.to) - std::max(a.from, b.from);
    Share share{a.population == b.population && overlap > 0 ? noises_[a.population] * overlap : 0};
    share.error = 4 * kEpsilon * std::abs(share.value);
    for (const Share later : {after(a, b), after(b, a)}) {
      share = {share.value + later.value, share.error + later.error};
    }
    sum.value += a.level * b.level * share.value;
    sum.truncation += std::abs(a.level * b.level) * share.error;
  }

 private:
  struct Share {
    double value = 0;
    double error = 0;
  };

  /// The overlap of two windows, as a function of a spike's time in one, less its time in the
  /// other.
  struct Trapezoid {
    std::uint32_t later = UINT32_MAX;
    std::uint32_t earlier = 0;
    Time start;
    Time shorter;
    Time longer;

    bool operator==(const Trapezoid&) const = default;
  };

  /// The part from spikes in a that follow spikes in b. On a grid, few trapezoids differ.
  Share after(const Window& a, const Window& b) {
    if (a.to <= b.from) return {};
    const Time first = Time::sum(a.to, -a.from);
    const Time second = Time::sum(b.to, -b.from);
    const Trapezoid key{a.population, b.population, Time::sum(b.from, -a.to),
                        std::min(first, second), std::max(first, second)};
    std::uint64_t hash = key.later * noises_.size() + key.earlier;
    for (const double part : {key.start.high, key.shorter.high, key.longer.high}) {
      hash = (std::rotl(hash, 29) ^ std::bit_cast<std::uint64_t>(part)) *
             0x9E3779B97F4A7C15;  // Knuth, 6.4
    }
    auto& [known, share] = cache_[hash >> (64 - bits_)];
    if (std::exchange(known, key) != key) share = integrate(key);
    return share;
  }

  Share integrate(const Trapezoid& shape) {
    const WeightFunction& density = densities_[shape.later];
    if (density.pieces() == 0) return {};
    const std::array corners{shape.start, shape.start + shape.shorter, shape.start + shape.longer,
                             shape.start + shape.longer + shape.shorter};
    Share share;
    for (std::size_t side = 0; side < 3; ++side) {
      const Time from = std::max(corners[side], density.edges().front());
      const Time to = std::min<Time>(corners[side + 1], 0);
      if (from >= to) continue;
      const auto height = [&](Time x) {
        return std::min({x - corners[0], shape.shorter, corners[3] - x}).high;
      };
      const double first = height(to);
      const double last = height(from);
      Samples heights;
      for (std::size_t i = 0; i < kNodes; ++i) {
        heights[i] = first * panel_rule().nodes[kNodes - 1 - i] + last * panel_rule().nodes[i];
      }
      density.weights(from, to, (to - from).high, plain_, absolute_);
      share.value += dot(plain_[shape.earlier], heights);
      share.error += std::abs(dot(plain_[noises_.size() + shape.earlier], heights)) +
                     kNodes * kEpsilon * absolute_dot(absolute_[shape.earlier], heights);
    }
    return share;
  }

  std::vector<WeightFunction> densities_;
  std::vector<double>
      noises_;  ///< Each population's variance for a unit of time, from lone spikes.
  int bits_;
  std::vector<std::pair<Trapezoid, Share>> cache_;
  std::vector<Samples> plain_;
  std::vector<Samples> absolute_;
};

/// The density of each population's intensity, or fewer if one cannot be found.
std::vector<WeightFunction> intensity_densities(Setting& setting, const Populations& populations,
                                                const Reach& reach, double worth) {
  std::vector<Signal> intensities(populations.count);
  for (const auto& [population, neuron, weight] : populations.members) {
    const Atoms* const atoms = setting.model.atoms.get();
    intensities[population] +=
        atoms != nullptr ? weight * atoms->probabilities[neuron] * Intensity(atoms->owners[neuron])
                         : weight * Intensity(neuron);
  }
  const Multisets one({1}, 1);
  const std::array<std::uint32_t, 1> wanted{1};
  Densities densities(setting, one, wanted, populations, kInfinity, worth);
  std::vector<WeightFunction> found;
  const auto share = [&](std::size_t k) {
    return static_cast<double>(k) / static_cast<double>(populations.count);
  };
  for (std::size_t k = 0; k < populations.count; ++k) {
    const Job::Stage stage(setting.job, share(k), share(k + 1));
    const Observable now = intensities[k](0.0);
    const Observed observed(setting.model, {&now});
    const Shifts shifts{0, {0}, {0}, {kInfinity}};
    ObservedSource source(observed, shifts);
    std::vector<WeightFunction> own = densities.record(source, -kInfinity, reach);
    if (own.empty()) break;
    found.push_back(std::move(own[0]));
  }
  return found;
}

bool are_few_readings(const Observed& pooled) {
  std::vector<std::size_t> readings(pooled.size());
  for (const Observed::Term& term : pooled.terms()) ++readings[term.observable];
  return std::ranges::max(readings) <= kMostReadings;
}

}  // namespace

bool set_from_windows(Setting& setting, const Observed& observed, const TablePlan& plan,
                      std::size_t sweeps, std::span<Integral> results) {
  const Model& model = setting.model;
  const Multisets& sets = plan.sets;
  const double plain =
      static_cast<double>(sweeps) *
      std::max(1.0, static_cast<double>(sets.limits().size()) / kObservablesPerSweep);
  const auto is_count = [](const Observed::ObservedShape& shape) {
    return shape.form.shape().kind == Shape::Kind::step;
  };
  if (model.regime != Regime::stationary || sets.order() > 2 || plain < kSweepsPerDensity ||
      !std::ranges::all_of(
          observed.terms(),
          [&](const Observed::Term& term) { return is_count(observed.shapes()[term.shape]); })) {
    return false;
  }
  const Populations populations(observed.terms());
  const Observed pooled = observed.with_terms(populations.terms, observed.size());
  const auto count = static_cast<double>(populations.count);
  const bool has_pairs = sets.order() == 2;
  if (count == 0 || (has_pairs && (count * kSweepsPerDensity > plain || !are_few_readings(pooled))))
    return false;

  std::vector<Integral> rates(populations.count);
  std::vector<double> noises(populations.count);
  for (const auto& [population, neuron, weight] : populations.members) {
    const double rate = weight * model.stationary_rates[neuron];
    rates[population].value += rate;
    rates[population].scale += std::abs(rate);
    noises[population] += weight * rate;
  }
  std::optional<WindowCovariances> covariances;
  if (has_pairs) {
    std::vector<WeightFunction> densities =
        intensity_densities(setting, populations, reach_of(model, pooled), plain / count);
    if (densities.size() < populations.count) return false;
    covariances.emplace(std::move(densities), std::move(noises), results.size());
  }

  Integral* result = results.data();
  for (std::size_t p = 0; p < observed.points(); ++p) {
    const std::vector<std::vector<Window>> windows = windows_at(pooled, p);
    for (std::size_t set = plan.first; set < sets.size(); ++set, ++result) {
      if ((result - results.data()) % 256 == 0) setting.job.poll();
      for (const Window& a : windows[sets.pivot(set)]) {
        if (sets.parent(set) == 0) {
          result->value += a.level * a.length() * rates[a.population].value;
          result->rounding +=
              kNodes * kEpsilon * std::abs(a.level) * a.length() * rates[a.population].scale;
        } else {
          for (const Window& b : windows[sets.parent(set) - 1]) covariances->add(a, b, *result);
        }
      }
    }
  }
  return true;
}

}  // namespace hawkes_cumulants::detail

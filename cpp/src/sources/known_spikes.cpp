#include "sources/known_spikes.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "model/exponential_mixture.hpp"
#include "model/marks/atoms.hpp"
#include "model/shape_function.hpp"
#include "quadrature/features.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kUnderflow = 745;     // exp(−745) is the smallest double.
constexpr double kNarrow = 1.0 / 256;  // Of the horizon. Any sampling sees a wider feature.

/// exp(−decay · u), on pieces that keep all its digits, for as long as it lasts.
Piecewise decaying(double decay, double horizon) {
  const double step = std::ldexp(1.0, std::ilogb(3 / decay));
  Piecewise profile{.edges = {0}, .samples = {}};
  while (profile.edges.back() < std::min(horizon, kUnderflow / decay)) {
    const double from = profile.edges.back();
    profile.edges.push_back(from + step);
    Samples& values = profile.samples.emplace_back();
    for (std::size_t k = 0; k < kNodes; ++k) {
      values[k] = std::exp(-decay * from) * std::exp(-decay * step * panel_rule().nodes[k]);
    }
  }
  return profile;
}

/// A spike, which counts for its gain, or a share of several.
struct Arrival {
  std::size_t source;
  double lag;  ///< At the model's start.
  double count = 1;
};

/// The spikes that reach their targets through one channel. They are summed one by one, unless a
/// state holds them.
struct Arrivals {
  const Channel* channel;
  ShapeFunction function;
  std::vector<Arrival> spikes{};  ///< By source, and then by rising lag.
  std::shared_ptr<const ExponentialMixture> mixture{};
  std::optional<MixtureState> state{};

  /// The oldest lag such that, at every time, one polynomial gives the shape from `lag` to it.
  [[nodiscard]] double smooth_until(double lag, double horizon) const {
    if (lag < 0) return lag;
    if (const Piecewise* sampled = function.sampled()) {
      return sampled->pieces() == 0 ? lag : sampled->edges[sampled->find(lag) + 1] - horizon;
    }
    const Shape& shape = function.shape();
    if (shape.kind != Shape::Kind::power_law) return lag + 1 / shape.fast_rate();
    return lag + (shape.scale + lag) / std::max(2.0, shape.exponent);
  }

  /// Shares each run of spikes that one polynomial serves among its nodes, by the weights of
  /// interpolation, as the fast multipole method does (Fong and Darve, 2009).
  void gather(double horizon, Job& job) {
    std::vector<Arrival> gathered;
    for (auto first = spikes.begin(); first != spikes.end();) {
      const double until = smooth_until(first->lag, horizon);
      const auto end = std::find_if(first + 1, spikes.end(), [&](const Arrival& spike) {
        return spike.source != first->source || spike.lag > until;
      });
      const std::span<const Arrival> run(std::exchange(first, end), end);
      const double width = run.back().lag - run[0].lag;
      if (run.size() <= kNodes || width == 0) {
        gathered.insert(gathered.end(), run.begin(), run.end());
        continue;
      }
      job.poll();
      Samples counts{};
      for (const Arrival& spike : run) {
        add_scaled(spike.count, interpolation_weights((spike.lag - run[0].lag) / width), counts);
      }
      for (std::size_t k = 0; k < kNodes; ++k) {
        gathered.push_back({run[0].source, run[0].lag + width * panel_rule().nodes[k], counts[k]});
      }
    }
    spikes = std::move(gathered);
  }

  /// Moves those that have arrived through a power law to a state, if that is quicker to read.
  void condense(double reach, Job& job) {
    const std::size_t size = channel->weights.size();
    mixture = ExponentialMixture::of(function.shape(), reach);
    if (!mixture || static_cast<double>(spikes.size()) < mixture->work(1, size)) return;
    state.emplace(*mixture, size).move_to(0);
    for (const auto& [source, lag, count] : spikes) {
      job.poll();
      if (lag >= 0) state->take(source, lag, count);
    }
    std::erase_if(spikes, [](const Arrival& spike) { return spike.lag >= 0; });
  }

  /// Where the sum is not smooth, and a ladder after each arrival that shows sampling its scale.
  void add_breakpoints(double horizon, std::vector<double>& breaks) const {
    const Piecewise* sampled = function.sampled();
    const bool has_pieces = sampled != nullptr && sampled->pieces() > 0;
    const double scale = has_pieces ? sampled->edges[1] : 1 / function.rate();
    const auto add_ladder = [&](double from) {
      for (double rung = scale; rung > 0 && from + rung < horizon; rung *= 4) {
        breaks.push_back(from + rung);
      }
    };
    // A narrow feature of the shape recurs after each spike.
    const std::vector<Feature> features =
        has_pieces ? features_of(*sampled, function.shape().breaks, kNarrow * horizon)
                   : std::vector<Feature>{};
    add_ladder(0);
    for (const auto& [source, lag, count] : spikes) {
      breaks.push_back(-lag);
      breaks.push_back(function.shape().support - lag);
      for (const double at : function.shape().breaks) breaks.push_back(at - lag);
      for (const Feature& feature : features) breaks.push_back(feature.at - lag);
      if (lag < 0) add_ladder(-lag);
    }
  }

  void add_rates(std::span<const double> times, std::span<double> rates, Job& job) {
    const std::size_t count = times.size();
    std::vector<double> filtered(rates.size());
    for (std::size_t k = 0; state && k < count; ++k) {
      job.poll();
      for (std::size_t j = 0; j < channel->weights.size(); ++j)
        filtered[j * count + k] = state->sum(j, times[k]);
    }
    for (const Arrival& spike : spikes) {
      job.poll();
      for (std::size_t k = 0; k < count; ++k)
        filtered[spike.source * count + k] += spike.count * function(spike.lag + times[k]);
    }
    for (std::size_t i = 0; i < channel->weights.size(); ++i) {
      channel->weights.for_each_input(i, [&](std::size_t j, double weight) {
        for (std::size_t k = 0; k < count; ++k)
          rates[i * count + k] += weight * filtered[j * count + k];
      });
    }
  }
};

Children sample_arrivals(std::vector<Arrivals>& all, std::size_t size, double horizon, Job& job) {
  std::vector<double> breaks;
  for (const Arrivals& arrivals : all) arrivals.add_breakpoints(horizon, breaks);
  std::erase_if(breaks, [&](double at) { return !(at > 0 && at < horizon); });
  std::sort(breaks.begin(), breaks.end());
  breaks.erase(std::unique(breaks.begin(), breaks.end()), breaks.end());
  job.require_memory(static_cast<double>((breaks.size() + 1) * size * sizeof(Samples)) * 4,
                     "the effect of the known spikes");

  const auto rates = Function::vectorised([&](std::span<const double> times) {
    std::vector<double> values(size * times.size());
    for (Arrivals& arrivals : all) arrivals.add_rates(times, values, job);
    return values;
  });
  Piecewise profile = sample_function(rates, {.name = "the effect of the known spikes",
                                              .to = horizon,
                                              .breaks = breaks,
                                              .rows = size,
                                              .resolution = kInfinity});
  for (const Arrivals& arrivals : all) {
    if (const Piecewise* shape = arrivals.function.sampled())
      profile.error = std::max(profile.error, shape->error);
    if (arrivals.state) profile.error = std::max(profile.error, ExponentialMixture::kError);
  }
  return {std::move(profile), std::vector<double>(size, 1.0)};
}

}  // namespace

std::vector<Children> children_of_known_spikes(const Model& model, double horizon, Job& job) {
  std::vector<Children> parts;
  if (model.history.empty()) return parts;
  const double oldest = model.start - model.earliest();

  const std::size_t size = model.network->size;
  std::vector<KnownCounts> gains;
  gains.reserve(size);
  for (std::size_t j = 0; j < size; ++j) gains.push_back(Counting{true}.of_known(model, j));

  std::vector<Arrivals> others;
  for (const Channel& channel : model.network->unit_channels()) {
    // Through an exponential, all the spikes that have arrived leave one decaying level.
    const Shape& shape = channel.shape;
    std::vector<double> levels(size);
    Arrivals arrivals{&channel, ShapeFunction(shape, oldest + horizon, "shape")};
    for (std::size_t j = 0; j < size; ++j) {
      const auto before = std::ssize(arrivals.spikes);
      const std::span<const double> times = model.history[j];
      const std::span<const double> own = gains[j].values;
      double level = 0;
      for (std::size_t k = 0; k < times.size(); ++k) {
        const double lag = model.start - times[k] - channel.delay;
        const double gain = own.empty() ? 1 : own[k];
        if (shape.kind == Shape::Kind::exponential && lag >= 0) {
          level += gain * arrivals.function(lag);
        } else if (gain != 0 && lag < shape.support && shape.slow_rate() * lag < kUnderflow) {
          arrivals.spikes.push_back({j, lag, gain});
        }
      }
      levels[j] = level;
      std::reverse(arrivals.spikes.begin() + before, arrivals.spikes.end());
    }
    std::vector<double> factors(size);
    for (std::size_t i = 0; i < size; ++i) {
      channel.weights.for_each_input(i,
                                     [&](std::size_t j, double w) { factors[i] += w * levels[j]; });
    }
    if (std::any_of(factors.begin(), factors.end(), [](double factor) { return factor != 0; })) {
      parts.push_back({decaying(shape.decay, horizon), std::move(factors)});
    }
    if (arrivals.spikes.empty()) continue;
    arrivals.gather(horizon, job);
    arrivals.condense(oldest + horizon, job);
    others.push_back(std::move(arrivals));
  }
  if (!others.empty()) parts.push_back(sample_arrivals(others, size, horizon, job));
  return parts;
}

}  // namespace hawkes_cumulants::detail

#include "sources/known_spikes.hpp"

#include <algorithm>
#include <cmath>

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

/// The spikes that reach their targets through one channel, and are summed one by one.
struct Arrivals {
  const Channel* channel;
  ShapeFunction function;
  std::vector<std::pair<std::size_t, double>> lags;  ///< Each source, with its lag at the start.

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
    for (const auto& [source, lag] : lags) {
      breaks.push_back(-lag);
      breaks.push_back(function.shape().support - lag);
      for (const double at : function.shape().breaks) breaks.push_back(at - lag);
      for (const Feature& feature : features) breaks.push_back(feature.at - lag);
      if (lag < 0) add_ladder(-lag);
    }
  }

  void add_rates(std::span<const double> times, std::span<double> rates, Job& job) const {
    const std::size_t count = times.size();
    std::vector<double> filtered(rates.size());
    for (const auto& [source, lag] : lags) {
      job.poll();
      for (std::size_t k = 0; k < count; ++k)
        filtered[source * count + k] += function(lag + times[k]);
    }
    for (std::size_t i = 0; i < channel->weights.size(); ++i) {
      channel->weights.for_each_input(i, [&](std::size_t j, double weight) {
        for (std::size_t k = 0; k < count; ++k)
          rates[i * count + k] += weight * filtered[j * count + k];
      });
    }
  }
};

Children sample_arrivals(const std::vector<Arrivals>& all, std::size_t size, double horizon,
                         Job& job) {
  std::vector<double> breaks;
  for (const Arrivals& arrivals : all) arrivals.add_breakpoints(horizon, breaks);
  std::erase_if(breaks, [&](double at) { return !(at > 0 && at < horizon); });
  std::sort(breaks.begin(), breaks.end());
  breaks.erase(std::unique(breaks.begin(), breaks.end()), breaks.end());
  job.require_memory(static_cast<double>((breaks.size() + 1) * size * sizeof(Samples)) * 4,
                     "the effect of the known spikes");

  const auto rates = Function::vectorised([&](std::span<const double> times) {
    std::vector<double> values(size * times.size());
    for (const Arrivals& arrivals : all) arrivals.add_rates(times, values, job);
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
  }
  return {std::move(profile), std::vector<double>(size, 1.0)};
}

}  // namespace

std::vector<Children> children_of_known_spikes(const Model& model, double horizon, Job& job) {
  std::vector<Children> parts;
  if (model.history.empty()) return parts;
  const double oldest = model.start - model.earliest();

  std::vector<Arrivals> others;
  for (const Channel& channel : model.network->channels) {
    // Through an exponential, all the spikes that have arrived leave one decaying level.
    const Shape& shape = channel.shape;
    std::vector<double> levels(model.size());
    Arrivals arrivals{&channel, ShapeFunction(shape, oldest + horizon, "shape"), {}};
    for (std::size_t j = 0; j < model.size(); ++j) {
      for (const double spike : model.history[j]) {
        const double lag = model.start - spike - channel.delay;
        if (shape.kind == Shape::Kind::exponential && lag >= 0) {
          levels[j] += arrivals.function(lag);
        } else if (lag < shape.support && shape.slow_rate() * lag < kUnderflow) {
          arrivals.lags.emplace_back(j, lag);
        }
      }
    }
    std::vector<double> factors(model.size());
    for (std::size_t i = 0; i < model.size(); ++i) {
      channel.weights.for_each_input(i,
                                     [&](std::size_t j, double w) { factors[i] += w * levels[j]; });
    }
    if (std::any_of(factors.begin(), factors.end(), [](double factor) { return factor != 0; })) {
      parts.push_back({decaying(shape.decay, horizon), std::move(factors)});
    }
    if (!arrivals.lags.empty()) others.push_back(std::move(arrivals));
  }
  if (!others.empty()) parts.push_back(sample_arrivals(others, model.size(), horizon, job));
  return parts;
}

}  // namespace hawkes_cumulants::detail

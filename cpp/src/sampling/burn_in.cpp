#include "sampling/burn_in.hpp"

#include <algorithm>
#include <limits>
#include <numbers>
#include <utility>
#include <vector>

#include "sampling/pulse.hpp"
#include "stability/stability.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

Weights scaled(const Weights& weights, double factor) {
  std::vector<double> values(weights.values().begin(), weights.values().end());
  for (double& value : values) value *= factor;
  return with_values(weights, std::move(values));
}

/// The share of a disturbance that each generation loses, at least: one less the branching ratio,
/// rounded down. Asking how far the weights could grow gives it a meaning under inhibition too.
double stability_margin(const Network& network, Job& job) {
  Network stronger = network;
  double margin = 0.45;
  for (; margin > 1e-12; margin /= 2) {
    const double gain = 1 / (1 - margin);
    for (std::size_t k = 0; k < network.channels.size(); ++k) {
      stronger.channels[k].weights = scaled(network.channels[k].weights, gain);
    }
    if (is_stable(stronger, job)) break;
  }
  return margin;
}

}  // namespace

double settling_time(const Model& model, Job& job) {
  constexpr double kFolds = 12;  // e^−12 is 6e-6.
  double generation = 0;
  double memory = 0;  // Past it, the spikes' fluctuations no longer count, and their mean is added.
  for (const Channel& channel : model.network->channels) {
    const Pulse pulse(channel.shape, std::numeric_limits<double>::infinity(), "shape");
    generation = std::max(generation, channel.delay + pulse.fades(1 / std::numbers::e, 1));
    memory = std::max(memory, pulse.fades(1e-4, 2));
  }
  return memory + kFolds * generation / stability_margin(*model.network, job);
}

}  // namespace hawkes_cumulants::detail::sampling

#include "simulation/burn_in.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "runtime/message.hpp"
#include "runtime/numbers.hpp"
#include "simulation/observer.hpp"
#include "simulation/portable_shape.hpp"
#include "stability/stability.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

Weights scaled(const Weights& weights, double factor) {
  std::vector<double> values(weights.values().begin(), weights.values().end());
  for (double& value : values) value *= factor;
  return with_values(weights, std::move(values));
}

/// How long a stable network takes, from silence, to come within about 1e-5 of its stationary
/// state.
double settling_time(const Model& model, Job& job) {
  constexpr double kFolds = 12;  // e^−12 is 6e-6.
  double generation = 0;
  double memory = 0;  // Past it, the spikes' fluctuations no longer count, and their mean is added.
  for (const Channel& channel : model.network->channels) {
    const PortableShape shape(channel.shape, kInfinity, "shape");
    generation = std::max(generation, channel.delay + shape.fades(kOneFold, 1));
    memory = std::max(memory, shape.fades(1e-4, 2));  // A share of the variance.
  }
  return memory + kFolds * generation / stability_margin(*model.network, job);
}

/// By default: when the network, and all that is read, must begin in order to have settled.
double default_start(const Model& model, const std::vector<Observable>& observables, double origin,
                     Job& job) {
  const double settling = settling_time(model, job);
  double first = -settling;
  for (const Observable& x : observables) {
    for (const auto& [signal, times] : terms_of(x)) {
      if (times->empty()) continue;
      double past = settling;
      if (signal.kind == SignalTerm::Kind::filtered) {
        const PortableShape response(signal.shape, kInfinity, "response");
        past = std::max(past, settling / 2 + response.fades(1e-6, 1));
      }
      first = std::min(first, std::ranges::min(*times) - origin - past);
    }
  }
  return first;
}

}  // namespace

double stability_margin(const Network& network, Job& job) {
  Network stronger = network;
  double margin = 0.45;  // Not 1/2, at which round weights would be just critical.
  for (; margin > 1e-12; margin /= 2) {
    const double gain = 1 / (1 - margin);
    for (std::size_t k = 0; k < network.channels.size(); ++k) {
      stronger.channels[k].weights = scaled(network.channels[k].weights, gain);
    }
    if (is_stable(stronger, job)) break;
  }
  return margin;
}

bool counts_from_zero(const Model& model, const std::vector<Observable>& observables) {
  constexpr double kRounding = 8 * kEpsilon;
  for (const Observable& x : observables) {
    struct Scales {
      const std::optional<Weighting>* weighting;
      double sum = 0;
      double size = 0;
    };
    std::map<std::size_t, std::vector<Scales>> by_neuron;
    for (const ObservableTerm& term : terms_of(x)) {
      const SignalTerm& signal = term.signal;
      if (signal.kind == SignalTerm::Kind::spike_sum) return true;
      if (signal.kind != SignalTerm::Kind::count) continue;
      auto& all = by_neuron[model.network->labels.position(signal.neuron)];
      const auto found = std::ranges::find_if(
          all, [&](const Scales& scales) { return *scales.weighting == signal.weighting; });
      Scales& own = found != all.end() ? *found : all.emplace_back(Scales{&signal.weighting});
      own.sum += signal.scale;
      own.size += std::abs(signal.scale);
    }
    for (const auto& [neuron, all] : by_neuron) {
      for (const Scales& scales : all) {
        if (std::abs(scales.sum) > kRounding * scales.size) return true;
      }
    }
  }
  return false;
}

Run run_for(const Model& model, const std::vector<Observable>& observables,
            const Sampling& sampling, Job& job) {
  const auto [from, to] = times_read(observables);
  const double last = std::max(to, 0.0);  // A count at a negative time runs up to 0.
  if (model.regime != Regime::stationary) {
    require(!sampling.burn_in, "burn_in is given, but only a stationary model has one");
    return {0, model.start, std::max(last, model.start)};
  }
  const double burn_in = sampling.burn_in.value_or(0);
  require(burn_in >= 0 && std::isfinite(burn_in), "burn_in is ", burn_in,
          ", but must be finite and not negative");

  // Nearer than so many times its own length, a run stays where it is. A seed then gives the spikes
  // that it gives in simulate(), and in every release.
  constexpr double kFar = 50;
  const auto is_far = [&, distance = std::max(from, -to), span = to - from](double lead) {
    return distance > kFar * (lead + span);
  };
  if (is_far(burn_in) && !counts_from_zero(model, observables)) {
    const double lead = std::max(burn_in, -default_start(model, observables, from, job));
    // After 0, the way to the window was a burn-in too, which the default must make up for.
    if (is_far(lead)) return {from, sampling.burn_in && from < 0 ? -burn_in : -lead, to - from};
  }
  return {
      0,
      sampling.burn_in ? std::min(from, 0.0) - burn_in : default_start(model, observables, 0, job),
      last};
}

}  // namespace hawkes_cumulants::detail::sampling

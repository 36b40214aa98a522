#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "model/model.hpp"
#include "runtime/job.hpp"
#include "simulation/marking.hpp"
#include "simulation/portable_shape.hpp"
#include "simulation/random.hpp"

namespace hawkes_cumulants::detail::sampling {

/// The targets of one source within a channel.
struct OutEdges {
  std::uint32_t source;
  std::vector<Target> targets;
};

/// A channel of the kernel turned round, since the simulator follows each spike to its targets.
struct Link {
  PortableShape shape;
  double delay;
  std::vector<OutEdges> out_edges;
};

struct Spike {
  double time;
  std::uint32_t neuron;
};

/// A spike, with the gain that multiplies its kernel.
struct Cause : Spike {
  double gain;
};

/// What a simulation needs of a model, from the time `start` on.
///
/// A slow kernel remembers more of a stationary past than can be simulated. The mean effect of all
/// spikes before `start` therefore comes from one extra source, numbered `size`, which fires once.
struct Wiring {
  Wiring(const Model& model, double from, double to, Job& job);

  std::size_t size;
  double start;
  double until;
  std::vector<Link> links;  ///< Those of a spike whose gain is 1.
  Trial known;
  std::vector<Cause> past;  ///< The same spikes, in order of time.
};

/// The mean input that a stationary past gives a neuron through a channel, over the integral of
/// its shape. The spikes of a source count mean_factor(source) times on average.
template <class Mean>
double stationary_input(const Model& model, const Channel& channel, std::size_t neuron,
                        const Mean& mean_factor) {
  double input = 0;
  channel.weights.for_each_input(neuron, [&](std::size_t source, double weight) {
    const double flow = weight * std::max(model.stationary_rates[source], 0.0);
    if (flow != 0) input += flow * mean_factor(source);
  });
  return input;
}

/// What is left of that at each lag, unless the model has no such past or soon forgets it.
std::optional<PortableShape::Tail> remote_tail(const Model& model, const Channel& channel);

}  // namespace hawkes_cumulants::detail::sampling

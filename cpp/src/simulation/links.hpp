#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "model/model.hpp"
#include "runtime/job.hpp"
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

/// What a simulation needs of a model, from the time `start` on.
///
/// A slow kernel remembers more of a stationary past than can be simulated. The mean effect of all
/// spikes before `start` therefore comes from one extra source, numbered `size`, which fires once.
struct Wiring {
  Wiring(const Model& model, double from, double to, Job& job);

  std::size_t size;
  double start;
  double until;
  std::vector<Link> links;
  std::vector<Spike> past;  ///< The known spikes, in order of time.
};

/// The link that stands for a channel's stationary past, unless that is soon forgotten.
std::optional<Link> remote_past(const Model& model, const Channel& channel);

}  // namespace hawkes_cumulants::detail::sampling

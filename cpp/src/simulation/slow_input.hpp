#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "hawkes_cumulants/spikes.hpp"
#include "model/exponential_mixture.hpp"
#include "runtime/job.hpp"
#include "simulation/links.hpp"
#include "simulation/rows.hpp"

namespace hawkes_cumulants::detail::sampling {

/// What past spikes add to a neuron's rate. Neither part is negative.
struct Input {
  double excitation = 0;
  double inhibition = 0;

  void add(double value) { (value > 0 ? excitation : inhibition) += std::abs(value); }
};

/// Whether a link is a power law or a custom shape, which no running sum or two can stand for.
inline bool is_slow(const Link& link) { return link.shape.parameters().decay == 0; }

/// The input through the slow links, to each neuron that can be inhibited. Calls come in order of
/// time. Copies share their tables.
///
/// Spikes within a shape's reach are summed one by one. A power law's move to a MixtureState
/// whenever those sums have cost as much as the move does. So a short trial never pays for the
/// state, and a candidate in a long one costs the same however many spikes came before.
class SlowInput {
 public:
  SlowInput(const Wiring& wiring, std::span<const std::uint8_t> inhibited, Job& job);

  /// Forgets all spikes but the known ones.
  void restart() {
    spikes_ = 0;
    if (!pasts_.empty()) pasts_ = tables_->initial;
  }

  void count_spike() { ++spikes_; }

  void add_to(Input& input, const Spike& candidate, const Trial& trial, Job& job) {
    for (const Bundle& bundle : tables_->bundles[candidate.neuron]) {
      add_to(input, bundle, candidate.time, trial, job);
    }
  }

 private:
  /// A link, with just the sources that matter. They are the trains of its state.
  struct Path {
    PortableShape shape;
    double delay;
    std::vector<std::uint32_t> sources;
  };

  /// The weights with which one path reaches one target, each with its place among the sources.
  struct Bundle {
    std::size_t path;
    std::vector<Target> weights;
  };

  /// What a path keeps of the past.
  struct Past {
    std::optional<MixtureState> state;
    std::size_t spikes = 0;  ///< The trial's, when the state last moved.
    double wasted = 0;       ///< The work since then that the state would have saved.
  };

  struct Tables {
    std::vector<Path> paths;
    Rows<Bundle> bundles;  ///< For each target.
    std::vector<Past> initial;
  };

  void add_to(Input& input, const Bundle& bundle, double time, const Trial& trial, Job& job);
  void condense(const Path& path, Past& past, double time, const Trial& trial, Job& job) const;

  std::shared_ptr<const Tables> tables_;
  std::vector<Past> pasts_;  ///< For each path.
  std::size_t spikes_ = 0;
};

}  // namespace hawkes_cumulants::detail::sampling

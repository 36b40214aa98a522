#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "sampling/bound.hpp"
#include "sampling/links.hpp"
#include "sampling/random.hpp"

namespace hawkes_cumulants::detail::sampling {

/// The points of the process whose rate is the excitation: the sum, over past spikes, of the
/// positive part of the kernel. Each spike adds a Poisson process, of which a queue holds the next
/// point, so the cost of a spike depends on neither the kernel's memory nor its number of targets.
/// Copies share their tables.
class Offspring {
 public:
  explicit Offspring(const Wiring& wiring);

  /// Forgets all spikes but the known ones.
  void restart(Random& random);

  void add(const Spike& spike, Random& random) {
    const auto& first = tables_->first_outlet;
    for (std::size_t k = first[spike.neuron]; k < first[spike.neuron + 1]; ++k) {
      const Outlet& outlet = tables_->outlets[k];
      schedule({0, spike.time + outlet.delay, outlet.bound->start(), &outlet}, random);
    }
  }

  /// The time of the next point of the bound; infinite if there is none.
  [[nodiscard]] double next_time() const {
    return queue_.empty() ? std::numeric_limits<double>::infinity() : queue_.front().time;
  }

  /// Passes that point, and returns its neuron unless thinning to the excitation drops it.
  std::optional<std::uint32_t> take(Random& random) {
    std::pop_heap(queue_.begin(), queue_.end(), Later{});
    const Effect effect = queue_.back();
    queue_.pop_back();
    const std::uint32_t neuron = effect.outlet->targets.draw(random);
    const PulseBound& bound = *effect.outlet->bound;
    const bool kept = bound.is_tight() || random.uniform() < bound.share(effect.position);
    schedule(effect, random);
    return kept ? std::optional(neuron) : std::nullopt;
  }

  /// The number of spikes' effects that have a point to come.
  [[nodiscard]] std::size_t waiting() const { return queue_.size(); }

 private:
  /// The targets that one source excites through one bound.
  struct Outlet {
    const PulseBound* bound;
    double delay;
    double inverse_strength;  ///< 1 over the sum of the weights' sizes.
    Lottery targets;
  };

  /// What one spike does through one outlet.
  struct Effect {
    double time;  ///< That of its next point.
    double onset;
    PulseBound::Position position;
    const Outlet* outlet;
  };

  struct Later {
    bool operator()(const Effect& a, const Effect& b) const { return a.time > b.time; }
  };

  struct Tables {
    std::vector<PulseBound> bounds;
    std::vector<Outlet> outlets;
    std::vector<std::size_t> first_outlet;  ///< For each source, and one past the last.
    std::vector<Effect> known;              ///< What the known spikes can still do.
  };

  void schedule(Effect effect, Random& random) {
    const double mass = random.exponential() * effect.outlet->inverse_strength;
    if (!effect.outlet->bound->advance(effect.position, mass)) return;
    effect.time = std::max(effect.onset + effect.position.lag, earliest_);
    if (effect.time > until_) return;
    queue_.push_back(effect);
    std::push_heap(queue_.begin(), queue_.end(), Later{});
  }

  std::shared_ptr<const Tables> tables_;
  double earliest_;
  double until_;
  std::vector<Effect> queue_;
};

}  // namespace hawkes_cumulants::detail::sampling

#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "runtime/numbers.hpp"
#include "simulation/bound.hpp"
#include "simulation/links.hpp"
#include "simulation/random.hpp"
#include "simulation/rows.hpp"

namespace hawkes_cumulants::detail::sampling {

/// The points of the process whose rate is the excitation: the sum, over past spikes, of the
/// positive part of the kernel. Each spike adds a Poisson process (Hawkes and Oakes, 1974), of
/// which a queue holds the next point, so the cost of a spike depends on neither the kernel's
/// memory nor its number of targets. Copies share their tables.
class Offspring {
 public:
  explicit Offspring(const Wiring& wiring);

  /// Forgets all spikes but the known ones.
  void restart(Random& random);

  /// Starts to load what add() needs.
  [[gnu::always_inline]] void prefetch(std::uint32_t neuron) const {
    tables_->outlets.prefetch(neuron);
  }

  [[gnu::always_inline]] void add(const Cause& spike, Random& random) {
    for (const Outlet& outlet : tables_->outlets[spike.neuron]) {
      schedule(outlet.effect_of(spike, outlet.bound->start()), random);
    }
  }

  /// The next point of the bound. Its time is infinite if there is none.
  [[nodiscard]] Spike next() const {
    return queue_.empty() ? Spike{kInfinity, 0} : queue_.front().next;
  }

  /// Passes that point, and says whether thinning to the excitation keeps it.
  bool take(Random& random) {
    std::pop_heap(queue_.begin(), queue_.end(), Later{});
    const Effect effect = queue_.back();
    queue_.pop_back();
    const ShapeBound& bound = *effect.outlet->bound;
    const bool kept = bound.is_tight() || random.uniform() < bound.share(effect.position);
    schedule(effect, random);
    return kept;
  }

  /// The number of spikes' effects that have a point to come.
  [[nodiscard]] std::size_t waiting() const { return queue_.size(); }

  /// The mean number of points that the effect whose point is next has still to come in the run.
  [[nodiscard]] double impending() const;

 private:
  struct Effect;

  /// The targets that one source excites through one bound.
  struct Outlet {
    const ShapeBound* bound;
    double delay;
    double inverse_strength;  ///< 1 over the sum of the weights' sizes.
    AliasTable targets;

    [[nodiscard]] Effect effect_of(const Cause& spike, ShapeBound::Position position) const {
      return {{}, spike.time + delay, position, inverse_strength / spike.gain, this};
    }
  };

  /// What one spike does through one outlet.
  struct Effect {
    Spike next;
    double onset;
    ShapeBound::Position position;
    double inverse_strength;  ///< The outlet's, over the spike's gain.
    const Outlet* outlet;
  };

  struct Later {
    bool operator()(const Effect& a, const Effect& b) const { return a.next.time > b.next.time; }
  };

  struct Tables {
    std::vector<ShapeBound> bounds;
    Rows<Outlet> outlets;       ///< For each source.
    std::vector<Effect> known;  ///< What the known spikes can still do through exponential bounds,
    std::vector<Effect> lasting;  ///< and through the others, which never forget one.
    std::vector<double> masses{
        0.0};  ///< The mean number of points of the lasting ones before each.
  };

  [[gnu::always_inline]] void schedule(const Effect& effect, Random& random) {
    schedule(effect, random.exponential(), random);
  }

  /// Queues the point at which the effect has gathered that mass, if that is within the run.
  [[gnu::always_inline]] void schedule(Effect effect, double mass, Random& random) {
    if (!effect.outlet->bound->advance(effect.position, mass * effect.inverse_strength)) return;
    const double time = std::max(effect.onset + effect.position.lag, earliest_);
    if (time > until_) return;
    effect.next = {time, effect.outlet->targets.draw(random)};
    queue_.push_back(effect);
    std::push_heap(queue_.begin(), queue_.end(), Later{});
  }

  std::shared_ptr<const Tables> tables_;
  double earliest_;
  double until_;
  std::vector<Effect> queue_;
};

}  // namespace hawkes_cumulants::detail::sampling

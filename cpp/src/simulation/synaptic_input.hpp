#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "hawkes_cumulants/spikes.hpp"
#include "simulation/links.hpp"
#include "simulation/rows.hpp"
#include "simulation/slow_input.hpp"

namespace hawkes_cumulants::detail::sampling {

/// The excitation and the inhibition that past spikes give to each neuron that can be inhibited.
/// Calls come in order of time. Copies share their tables.
///
/// Exponential and rising kernels keep running sums. All sums of a link are scaled by one growing
/// factor, so that letting time pass costs one exponential however many there are. Other kernels
/// are left to SlowInput.
class SynapticInput {
 public:
  SynapticInput(const Wiring& wiring, Job& job);

  [[nodiscard]] bool can_inhibit(std::uint32_t neuron) const { return inhibited_[neuron] != 0; }

  /// Forgets all spikes but the known ones.
  void restart() {
    state_ = tables_->initial;
    slow_.restart();
  }

  /// Starts to load what a candidate of that neuron needs.
  [[gnu::always_inline]] void prefetch(std::uint32_t neuron) const {
    tables_->running.prefetch(neuron);
    tables_->feeds.prefetch(neuron);
    tables_->sums.prefetch(neuron);
  }

  void add(const Cause& spike) {
    slow_.count_spike();
    if (!tables_->feeds[spike.neuron].empty()) spread(spike);
  }

  Input at(const Spike& candidate, const Trial& trial, Job& job);

 private:
  /// The scale of a link's sums, which lie together, each split by sign. The first holds
  /// weight · gain · e^x for each spike, where x = decay · (time − epoch) and `decay` is the slow
  /// rate.
  ///
  /// A rising kernel has a second, of y times that, where y grows as rise_rate · e^(gap · time)
  /// from 0 at `rise_epoch`: for an alpha kernel, y is x. A short rise ends that epoch at nearly
  /// every spike, so with a gap each sum notes its own, and catches up only when it is used.
  struct Clock {
    double decay;
    double rise_rate;
    double gap;  ///< The fast rate less the slow one.
    std::size_t first_sum;
    std::size_t end_sum;
    double epoch;
    double rise_epoch;
    double time;
    double growth = 1;  ///< e^x
    double y = 0;
    double rise_growth = 1;  ///< e^(gap · (time − rise_epoch))

    [[nodiscard]] bool rises() const { return rise_rate > 0; }
    [[nodiscard]] std::size_t width() const { return gap > 0 ? 6 : rises() ? 4 : 2; }

    /// Takes y from `rise_epoch` on, in a sum that has a gap.
    void catch_up(double* sum) const;
  };

  /// The sums that one source adds to on one link.
  struct Feed {
    std::size_t clock;
    double delay;
    std::uint32_t source;
    std::uint32_t first;  ///< In the source's row of sums.
    std::uint32_t count;
  };

  struct Arrival {
    double time;
    double gain;
    const Feed* feed;
  };

  struct State {
    std::vector<Clock> clocks;
    std::vector<double> sums;
    std::vector<Arrival> delayed;  ///< A heap.
  };

  struct RunningInput {
    std::size_t clock;
    std::size_t sum;
  };

  struct Tables {
    Rows<Feed> feeds;            ///< For each source.
    Rows<Target> sums;           ///< For each source, numbered from the first of each feed's clock.
    Rows<RunningInput> running;  ///< For each target.
    State initial;
  };

  /// The rows of the tables while they grow.
  struct Lists;

  void add_running_link(const Link& link, double epoch, Lists& lists);
  void spread(const Cause& spike);
  void deliver_until(double time);
  void deliver(const Arrival& arrival);
  void move(Clock& clock, double time);
  void end_epoch(Clock& clock, double x);

  std::vector<std::uint8_t> inhibited_;
  std::shared_ptr<const Tables> tables_;
  State state_;
  SlowInput slow_;
};

}  // namespace hawkes_cumulants::detail::sampling

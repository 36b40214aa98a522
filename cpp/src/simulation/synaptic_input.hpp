#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "hawkes_cumulants/spikes.hpp"
#include "simulation/links.hpp"
#include "simulation/rows.hpp"

namespace hawkes_cumulants::detail::sampling {

/// The excitation and the inhibition that past spikes give to each neuron that can be inhibited.
/// Calls come in order of time. Copies share their tables.
///
/// Exponential and alpha kernels keep running sums. All sums of a link are scaled by one growing
/// factor, so that letting time pass costs one exponential however many there are. Other kernels
/// are summed over the spikes within their reach.
class SynapticInput {
 public:
  /// Neither is negative.
  struct Parts {
    double excitation = 0;
    double inhibition = 0;
  };

  explicit SynapticInput(const Wiring& wiring);

  [[nodiscard]] bool can_inhibit(std::uint32_t neuron) const { return inhibited_[neuron] != 0; }

  /// Forgets all spikes but the known ones.
  void restart() { state_ = tables_->initial; }

  /// Starts to load what a candidate of that neuron needs.
  [[gnu::always_inline]] void prefetch(std::uint32_t neuron) const {
    tables_->running.prefetch(neuron);
    tables_->feeds.prefetch(neuron);
    tables_->sums.prefetch(neuron);
  }

  void add(const Spike& spike) {
    if (!tables_->feeds[spike.neuron].empty()) spread(spike);
  }

  /// `trains` holds all spikes so far, those of the wiring's extra source included.
  Parts at(const Spike& candidate, const Trains& trains);

 private:
  /// The scale of a link's sums, which lie together: weight · e^x for each spike, and for an alpha
  /// kernel also x times that, where x = decay · (time − epoch). Each is split by sign.
  struct Clock {
    double decay;
    bool alpha;
    std::size_t first_sum;
    std::size_t end_sum;
    double epoch;
    double time;
    double x = 0;
    double growth = 1;

    [[nodiscard]] std::size_t width() const { return alpha ? 4 : 2; }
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

  struct SlowInput {
    const Link* link;
    std::uint32_t source;
    double weight;
  };

  struct Tables {
    std::vector<Link> slow_links;
    Rows<Feed> feeds;            ///< For each source.
    Rows<Target> sums;           ///< For each source, numbered from the first of each feed's clock.
    Rows<RunningInput> running;  ///< For each target.
    Rows<SlowInput> slow;        ///< For each target.
    State initial;
  };

  /// The rows of the tables while they grow.
  struct Lists;

  void add_running_link(const Link& link, double epoch, Lists& lists);
  void spread(const Spike& spike);
  void deliver_until(double time);
  void deliver(const Arrival& arrival);
  void move(Clock& clock, double time);

  std::vector<std::uint8_t> inhibited_;
  std::shared_ptr<const Tables> tables_;
  State state_;
};

}  // namespace hawkes_cumulants::detail::sampling

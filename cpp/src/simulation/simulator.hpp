#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "hawkes_cumulants/spikes.hpp"
#include "model/model.hpp"
#include "runtime/job.hpp"
#include "simulation/immigrants.hpp"
#include "simulation/marking.hpp"
#include "simulation/offspring.hpp"
#include "simulation/parts.hpp"
#include "simulation/synaptic_input.hpp"

namespace hawkes_cumulants::detail::sampling {

/// How many spikes may be held at once, by all the threads that share this.
class SpikeBudget {
 public:
  /// Without `max_spikes`, the default is at most as many as fit in `bytes`.
  SpikeBudget(std::optional<std::size_t> max_spikes, double bytes);

  /// Counts more spikes of a trial that has come to `time`, with that many effects waiting.
  /// Throws std::overflow_error if they are too many.
  void spend(std::size_t spikes, std::size_t waiting, double time);

  /// Throws the same at once if one spike has many more candidates to come than are ever allowed.
  /// Thinning might otherwise reject them for ever.
  void foresee(double candidates, double time) const;

  /// Forgets the spikes so far, and returns their number.
  std::size_t release() { return spent_.exchange(0); }

 private:
  std::size_t fitting_;
  std::optional<std::size_t> max_spikes_;
  std::atomic<std::size_t> spent_ = 0;
};

/// Ogata's thinning (1981), for the process whose rates are clipped at 0.
///
/// Write a neuron's linear rate as baseline + excitation − inhibition, where the last two sum the
/// positive and the negative values of the kernel. Then baseline + excitation bounds the clipped
/// rate at all times, however the inhibition wears off. Candidates come at the rate of that bound,
/// and each becomes a spike with the chance that is the clipped rate's share of it.
///
/// Each thread needs its own copy. Copies share their tables.
class Simulator {
 public:
  using Visit = std::function<void(std::size_t number, const Trial& trial)>;

  /// Random spikes come in (start, until].
  Simulator(const Model& model, double start, double until, Job& job);

  /// About how many multiplications a trial is worth.
  [[nodiscard]] double work() const { return work_; }

  void run(std::uint64_t seed, Part trials, SpikeBudget& budget, Job& job, const Visit& visit);

 private:
  Simulator(const Model& model, const Wiring& wiring, Job& job);

  void restart(std::uint64_t seed, std::size_t number);

  /// Starts to load the tables of a neuron whose candidate comes soon.
  [[gnu::always_inline]] inline void prefetch(std::uint32_t neuron) const;

  /// Handles the next candidate, if there is one.
  bool step(Job& job);
  bool escapes_inhibition(const Spike& candidate, Job& job);
  /// Keeps a spike. Where this is inlined, a gain of 1 costs nothing.
  [[gnu::always_inline]] inline void fire(const Cause& spike);
  void fire_with_mark(const Spike& spike);

  double start_;
  double until_;
  double work_;
  std::shared_ptr<const Immigrants> immigrants_;
  Trial trial_;
  Marking marking_;
  Offspring offspring_;
  SynapticInput input_;
  std::vector<std::size_t> known_;    ///< How many of each train's spikes are.
  std::optional<std::size_t> drawn_;  ///< The neuron of a first spike that draws its mark.

  Random random_;
  Immigrants::Position immigrant_;
  double time_ = 0;
  std::size_t spikes_ = 0;
};

}  // namespace hawkes_cumulants::detail::sampling

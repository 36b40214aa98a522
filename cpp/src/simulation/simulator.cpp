#include "simulation/simulator.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "hawkes_cumulants/errors.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

constexpr double kBytesPerSpike = 32;     // A growing vector, while it moves, and its final copy.
constexpr double kSpikesPerEffect = 4;    // The memory of a waiting effect, likewise.
constexpr double kMostByDefault = 2.5e8;  // Spikes, however much memory there is.
constexpr double kExplosion = 1 << 21;    // Waiting effects. A million active neurons have fewer.
constexpr double kWorkPerSpike = 200;     // In multiplications.
constexpr std::size_t kPollEvery = 512;   // Candidates, beside which a poll costs little.
constexpr std::size_t kCachedNeurons = 200;  // The tables of so few stay in the cache.

template <class... Limit>
[[noreturn]] void overflow(double time, const Limit&... limit) {
  throw std::overflow_error(message("the simulation passed ", limit..., ", at time ", time,
                                    " of a trial. If the network does not explode (see "
                                    "is_stable), ask for fewer trials or a shorter time, or "
                                    "raise max_spikes"));
}

}  // namespace

SpikeBudget::SpikeBudget(std::optional<std::size_t> max_spikes, double bytes)
    : fitting_(static_cast<std::size_t>(
          std::clamp(bytes / kBytesPerSpike, 0.0, max_spikes ? 1e18 : kMostByDefault))),
      max_spikes_(max_spikes) {}

void SpikeBudget::spend(std::size_t spikes, std::size_t waiting, double time) {
  const std::size_t spent = spent_ += spikes;
  if (max_spikes_ && spent > *max_spikes_) overflow(time, "max_spikes, which is ", *max_spikes_);
  const auto queued = static_cast<double>(waiting);
  if (static_cast<double>(spent) + kSpikesPerEffect * queued > static_cast<double>(fitting_)) {
    if (!max_spikes_) overflow(time, "the default max_spikes, which is ", fitting_, " here");
    throw MemoryError(message("the simulation needs memory for more than ", fitting_,
                              " spikes, which is all that is allowed"));
  }
  if (!max_spikes_ && queued > kExplosion) {
    overflow(time, "the default max_spikes, with ", waiting, " spikes about to cause others");
  }
}

void SpikeBudget::foresee(double candidates, double time) const {
  constexpr double kWasted =
      16;  // Candidates for a spike. A bound wastes few, but inhibition many.
  const double most = std::max(kMostByDefault, static_cast<double>(max_spikes_.value_or(0)));
  if (!(candidates > kWasted * most)) return;
  overflow(time, max_spikes_ ? "max_spikes" : "the default max_spikes",
           ", with a spike so strong that it alone would cause up to ", roughly(candidates),
           " others");
}

Simulator::Simulator(const Model& model, double start, double until, Job& job)
    : Simulator(model, Wiring(model, start, until, job), job) {}

Simulator::Simulator(const Model& model, const Wiring& wiring, Job& job)
    : start_(wiring.start),
      until_(wiring.until),
      immigrants_(std::make_shared<const Immigrants>(model, start_, until_)),
      trial_(wiring.known),
      marking_(*model.network),
      offspring_(wiring),
      input_(wiring, job),
      drawn_(model.drawn) {
  for (const auto& train : trial_.times) known_.push_back(train.size());
  work_ = kWorkPerSpike * (immigrants_->total() + static_cast<double>(wiring.past.size()) + 1);
}

inline void Simulator::fire(const Cause& spike) {
  trial_.times[spike.neuron].push_back(spike.time);
  ++spikes_;
  if (spike.gain == 0) return;
  offspring_.add(spike, random_);
  input_.add(spike);
}

void Simulator::fire_with_mark(const Spike& spike) {
  fire({spike, marking_.mark(spike.neuron, trial_)});
}

void Simulator::restart(std::uint64_t seed, std::size_t number) {
  random_ = Random(seed, number);
  spikes_ = 0;
  for (std::size_t i = 0; i + 1 < known_.size(); ++i) {
    trial_.times[i].resize(known_[i]);
    spikes_ += known_[i];
  }
  if (marking_.has_marks()) {
    marking_.restart(seed, number);
    for (Trains* trains : {&trial_.marks, &trial_.gains, &trial_.draws}) {
      for (std::size_t i = 0; i < trains->size(); ++i) (*trains)[i].resize(known_[i]);
    }
  }
  time_ = start_;
  immigrant_ = {};
  immigrants_->advance(immigrant_, random_);
  offspring_.restart(random_);
  input_.restart();
  if (drawn_) fire_with_mark({start_, static_cast<std::uint32_t>(*drawn_)});
}

bool Simulator::escapes_inhibition(const Spike& candidate, Job& job) {
  const auto [excitation, inhibition] = input_.at(candidate, trial_, job);
  const double bound = immigrants_->rate(candidate.time, candidate.neuron) + excitation;
  if (!(inhibition < kInfinity)) {
    throw std::overflow_error(message("the inhibition of neuron ", candidate.neuron, " at time ",
                                      candidate.time, " is too near the end of double range"));
  }
  return random_.uniform() * bound >= inhibition;
}

inline void Simulator::prefetch(std::uint32_t neuron) const {
  const Trains& trains = trial_.times;
  if (trains.size() <= kCachedNeurons) return;
  __builtin_prefetch(trains[neuron].data() + trains[neuron].size());
  offspring_.prefetch(neuron);
  input_.prefetch(neuron);
}

inline bool Simulator::step(Job& job) {
  Spike candidate = offspring_.next();
  bool kept = false;
  if (immigrant_.time < candidate.time) {
    candidate = {immigrant_.time, immigrant_.neuron};
    kept = immigrants_->keeps(immigrant_, random_);
    immigrants_->advance(immigrant_, random_);
    prefetch(immigrant_.neuron);
  } else {
    if (std::isinf(candidate.time)) return false;
    kept = offspring_.take(random_);
    prefetch(offspring_.next().neuron);
  }
  time_ = candidate.time;
  if (!kept) return true;
  if (input_.can_inhibit(candidate.neuron) && !escapes_inhibition(candidate, job)) return true;
  marking_.has_marks() ? fire_with_mark(candidate) : fire({candidate, 1});
  return true;
}

void Simulator::run(std::uint64_t seed, Part trials, SpikeBudget& budget, Job& job,
                    const Visit& visit) {
  for (std::size_t trial = trials.first; trial < trials.end; ++trial) {
    restart(seed, trial);
    std::size_t counted = 0;
    for (bool running = true; running;) {
      for (std::size_t k = 0; running && k < kPollEvery; ++k) running = step(job);
      budget.spend(spikes_ - counted, offspring_.waiting(), time_);
      if (running) budget.foresee(offspring_.impending(), time_);
      counted = spikes_;
      const double done = running && until_ > start_ ? (time_ - start_) / (until_ - start_) : 1;
      job.advance((static_cast<double>(trial - trials.first) + done) /
                  static_cast<double>(trials.end - trials.first));
    }
    visit(trial, trial_);
  }
}

}  // namespace hawkes_cumulants::detail::sampling

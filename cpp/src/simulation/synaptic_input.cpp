#include "simulation/synaptic_input.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "runtime/portable_math.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

constexpr double kLongestEpoch = 100;  // In decay times: e^100 leaves room for any weight.
constexpr auto kLater = [](const auto& a, const auto& b) { return a.time > b.time; };

std::vector<std::uint8_t> inhibited_by(const Wiring& wiring) {
  std::vector<std::uint8_t> inhibited(wiring.size);
  for (const Link& link : wiring.links) {
    for (const OutEdges& edges : link.out_edges) {
      for (const Target& target : edges.targets) {
        if (link.shape.excites(-target.weight)) inhibited[target.neuron] = 1;
      }
    }
  }
  return inhibited;
}

}  // namespace

struct SynapticInput::Lists {
  explicit Lists(std::size_t size) : feeds(size + 1), sums(size + 1), running(size) {}

  std::vector<std::vector<Feed>> feeds;
  std::vector<std::vector<Target>> sums;
  std::vector<std::vector<RunningInput>> running;
};

SynapticInput::SynapticInput(const Wiring& wiring, Job& job)
    : inhibited_(inhibited_by(wiring)), slow_(wiring, inhibited_, job) {
  auto tables = std::make_shared<Tables>();
  Lists lists(wiring.size);
  for (const Link& link : wiring.links) {
    if (is_slow(link)) continue;
    add_running_link(link, wiring.past.empty() ? wiring.start : wiring.past[0].time, lists);
  }

  tables->feeds = Rows(std::move(lists.feeds));
  tables->sums = Rows(std::move(lists.sums));
  tables->running = Rows(std::move(lists.running));
  tables_ = tables;
  for (const Cause& spike : wiring.past) {
    if (!tables->feeds[spike.neuron].empty()) spread(spike);
  }
  deliver_until(wiring.start);
  tables->initial = state_;
}

void SynapticInput::add_running_link(const Link& link, double epoch, Lists& lists) {
  const Shape& shape = link.shape.parameters();
  const std::size_t first = state_.sums.size();
  const double slow = shape.slow_rate();
  Clock clock{slow, shape.rise_rate, shape.fast_rate() - slow, first, first, epoch, epoch, epoch};
  std::unordered_map<std::uint32_t, std::uint32_t> places;
  for (const OutEdges& edges : link.out_edges) {
    auto& sums = lists.sums[edges.source];
    Feed feed{state_.clocks.size(), link.delay, edges.source,
              static_cast<std::uint32_t>(sums.size()), 0};
    for (const auto& [neuron, weight] : edges.targets) {
      if (!can_inhibit(neuron)) continue;
      const auto next = static_cast<std::uint32_t>(clock.end_sum - first);
      const auto [place, is_new] = places.try_emplace(neuron, next);
      if (is_new) {
        lists.running[neuron].push_back({feed.clock, clock.end_sum});
        clock.end_sum += clock.width();
      }
      ++feed.count;
      sums.push_back({place->second + (weight < 0 ? 1 : 0), std::abs(weight)});
    }
    if (feed.count > 0) lists.feeds[edges.source].push_back(feed);
  }
  if (places.empty()) return;
  state_.clocks.push_back(clock);
  state_.sums.resize(clock.end_sum);
  for (std::size_t k = first; clock.gap > 0 && k < clock.end_sum; k += clock.width()) {
    state_.sums[k + 4] = state_.sums[k + 5] = epoch;
  }
}

inline void SynapticInput::Clock::catch_up(double* sum) const {
  const double lag = rise_epoch - std::exchange(sum[4], rise_epoch);
  if (lag == 0) return;
  sum[2] = sum[2] * portable::exp(-gap * lag) - sum[0] * portably_risen(rise_rate, gap, lag);
}

void SynapticInput::end_epoch(Clock& clock, double x) {
  const double fading = portable::exp(-x);
  const double aging = fading > 0 && clock.gap == 0 ? x * fading : 0;
  for (std::size_t k = clock.first_sum; k < clock.end_sum; k += clock.width()) {
    for (double* sum : {&state_.sums[k], &state_.sums[k + 1]}) {
      if (clock.rises()) sum[2] = sum[2] * fading - sum[0] * aging;
      sum[0] *= fading;
    }
  }
  clock.epoch = clock.rise_epoch = clock.time;
}

inline void SynapticInput::move(Clock& clock, double time) {
  if (time == clock.time) return;
  clock.time = time;
  double x = clock.decay * (time - clock.epoch);
  if (!(x <= kLongestEpoch)) end_epoch(clock, std::exchange(x, 0));
  clock.growth = portable::exp(x);
  clock.y = x;
  if (clock.gap == 0) return;
  if (clock.gap * (time - clock.rise_epoch) > kLongestEpoch) clock.rise_epoch = time;
  const double gain = portable::expm1(clock.gap * (time - clock.rise_epoch));
  clock.y = clock.rise_rate / clock.gap * gain;
  clock.rise_growth = 1 + gain;
}

inline void SynapticInput::deliver(const Arrival& arrival) {
  const Feed& feed = *arrival.feed;
  const auto terms = tables_->sums[feed.source].subspan(feed.first, feed.count);
  Clock& clock = state_.clocks[feed.clock];
  move(clock, arrival.time);
  double* const sums = &state_.sums[clock.first_sum];
  const double growth = clock.growth * arrival.gain;
  if (clock.gap > 0) {
    for (const Target& term : terms) clock.catch_up(sums + term.neuron);
  }
  for (const auto& [k, weight] : terms) sums[k] += weight * growth;
  if (!clock.rises()) return;
  const double aged = clock.y * growth;
  for (const auto& [k, weight] : terms) sums[k + 2] += weight * aged;
}

inline void SynapticInput::deliver_until(double time) {
  auto& delayed = state_.delayed;
  while (!delayed.empty() && delayed.front().time <= time) {
    deliver(delayed.front());
    std::pop_heap(delayed.begin(), delayed.end(), kLater);
    delayed.pop_back();
  }
}

void SynapticInput::spread(const Cause& spike) {
  deliver_until(spike.time);
  for (const Feed& feed : tables_->feeds[spike.neuron]) {
    if (feed.delay == 0) {
      deliver({spike.time, spike.gain, &feed});
    } else {
      state_.delayed.push_back({spike.time + feed.delay, spike.gain, &feed});
      std::push_heap(state_.delayed.begin(), state_.delayed.end(), kLater);
    }
  }
}

Input SynapticInput::at(const Spike& candidate, const Trial& trial, Job& job) {
  deliver_until(candidate.time);
  Input parts;
  for (const RunningInput& input : tables_->running[candidate.neuron]) {
    Clock& clock = state_.clocks[input.clock];
    move(clock, candidate.time);
    const auto value = [&](double* sum) {
      if (!clock.rises()) return sum[0] / clock.growth;
      if (clock.gap > 0) clock.catch_up(sum);
      return std::max(clock.y * sum[0] - sum[2], 0.0) / (clock.growth * clock.rise_growth);
    };
    parts.excitation += value(&state_.sums[input.sum]);
    parts.inhibition += value(&state_.sums[input.sum + 1]);
  }
  slow_.add_to(parts, candidate, trial, job);
  return parts;
}

}  // namespace hawkes_cumulants::detail::sampling

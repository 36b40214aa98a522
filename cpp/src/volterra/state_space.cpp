#include "volterra/state_space.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace hawkes_cumulants::detail {

bool is_state_space(const Network& network) {
  return std::all_of(network.channels.begin(), network.channels.end(), [](const Channel& channel) {
    const Shape::Kind kind = channel.shape.kind;
    return channel.delay == 0 && (kind == Shape::Kind::exponential || kind == Shape::Kind::alpha);
  });
}

StateSpace::StateSpace(const Network& network, bool transposed)
    : network_(network), transposed_(transposed), read_states_(network.channels.size()) {
  const auto& channels = network.channels;
  std::vector<std::size_t> by_decay(channels.size());
  std::iota(by_decay.begin(), by_decay.end(), 0);
  std::sort(by_decay.begin(), by_decay.end(), [&](std::size_t a, std::size_t b) {
    return std::pair(channels[a].shape.decay, a) < std::pair(channels[b].shape.decay, b);
  });

  constexpr auto kNone = std::numeric_limits<std::uint32_t>::max();
  std::vector<std::uint32_t> latest(neurons(), kNone);  // Each neuron's newest first stage.
  std::vector<char> reached(neurons());
  std::vector<double> sums(neurons());  // Of each row of C.
  std::vector<double> squares(neurons());
  const auto add = [&](State state) {
    states_.push_back(state);
    return static_cast<std::uint32_t>(states_.size() - 1);
  };
  for (const std::size_t c : by_decay) {
    const double decay = channels[c].shape.decay;
    std::fill(reached.begin(), reached.end(), 0);
    for_each_pair(channels[c], [&](std::size_t from, std::size_t to, double weight) {
      reached[from] = 1;
      sums[to] += weight;
      squares[to] += weight * weight;
      ++outputs_;
    });
    for (std::uint32_t neuron = 0; neuron < neurons(); ++neuron) {
      if (reached[neuron] == 0) continue;
      std::uint32_t& first = latest[neuron];
      if (first == kNone || states_[first].decay != decay) first = add({decay, neuron, false});
      const bool alpha = channels[c].shape.kind == Shape::Kind::alpha;
      read_states_[c].push_back({neuron, alpha ? add({decay, first, true}) : first});
    }
  }

  // For random weights, the mean sets one eigenvalue and the variance the radius of the others.
  double spread = 0;
  for (std::size_t j = 0; j < neurons(); ++j) spread += std::max(sums[j] * sums[j], squares[j]);
  rate_ = std::sqrt(spread / static_cast<double>(neurons()));
  if (!states_.empty()) rate_ += states_.back().decay;
}

}  // namespace hawkes_cumulants::detail

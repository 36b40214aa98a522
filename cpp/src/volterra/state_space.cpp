#include "volterra/state_space.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include "runtime/double_double.hpp"

namespace hawkes_cumulants::detail {

bool is_state_space(const Network& network) {
  return std::all_of(network.channels.begin(), network.channels.end(), [](const Channel& channel) {
    const Shape::Kind kind = channel.shape.kind;
    return channel.delay == 0 && (kind == Shape::Kind::exponential || kind == Shape::Kind::alpha);
  });
}

StateSpace::StateSpace(const Network& network, bool transposed)
    : network_(network), transposed_(transposed), reads_(network.channels.size()) {
  const auto& channels = network.channels;
  std::vector<std::size_t> by_decay(channels.size());
  std::iota(by_decay.begin(), by_decay.end(), 0);
  std::sort(by_decay.begin(), by_decay.end(), [&](std::size_t a, std::size_t b) {
    return std::pair(-channels[a].shape.decay, a) < std::pair(-channels[b].shape.decay, b);
  });

  std::vector<Cascade> cascades(neurons());   // Each neuron's newest.
  std::vector<double> sizes(neurons());       // Of the weights from each neuron, in one channel,
  std::vector<std::size_t> links(neurons());  // and their number.

  for (const std::size_t c : by_decay) {
    std::ranges::fill(sizes, 0);
    std::ranges::fill(links, 0);
    channels[c].for_each_link(transposed, [&](std::size_t from, std::size_t /*to*/, double weight) {
      sizes[from] += std::abs(weight);
      ++links[from];
    });
    reads_[c].reserve(neurons() - static_cast<std::size_t>(std::ranges::count(links, 0)));
    for (std::uint32_t neuron = 0; neuron < neurons(); ++neuron) {
      if (links[neuron] == 0) continue;
      Cascade& cascade = cascades[neuron];
      const Factors factors = expand(channels[c].shape, neuron, cascade);
      for (std::size_t m = 0; m < cascade.stages; ++m) {
        if (factors[m] == 0) continue;
        reads_[c].push_back({neuron, cascade.states[m], factors[m]});
        gains_[cascade.states[m]] += factors[m] * sizes[neuron];
        outputs_ += links[neuron];
      }
    }
  }

  const auto joins_another = [&](const State& state) {
    return state.later_stage && states_[state.input].decay != state.decay;
  };
  if (std::ranges::any_of(states_, joins_another)) merge_outputs();

  // For random weights, the mean sets one eigenvalue and the variance the radius of the others.
  std::vector<double> sums(neurons());  // Of each row of C.
  std::vector<double> squares(neurons());
  for_each_output([&](std::size_t neuron, std::size_t /*state*/, double weight) {
    sums[neuron] += weight;
    squares[neuron] += weight * weight;
  });
  double spread = 0;
  for (std::size_t j = 0; j < neurons(); ++j) spread += std::max(sums[j] * sums[j], squares[j]);
  rate_ = std::sqrt(spread / static_cast<double>(neurons()));
  if (!states_.empty()) rate_ += states_.front().decay;
}

/// Sums the terms of each entry of C. On a first stage the
/// terms are the weights themselves, so that their sum holds no rounding of theirs.
void StateSpace::merge_outputs() {
  std::map<std::pair<std::uint32_t, std::uint32_t>, DoubleDouble> sums;
  for_each_output([&](std::uint32_t neuron, std::uint32_t state, double weight) {
    sums[{neuron, state}] += weight;
  });
  reads_.clear();
  outputs_ = sums.size();

  for (std::size_t a = 0; a < states_.size(); ++a) gains_[a] *= states_[a].later_stage ? 1 : 0;
  for (const auto& [place, sum] : sums) {
    merged_.push_back({place.first, place.second, sum.high});

    if (!states_[place.second].later_stage) gains_[place.second] += std::abs(sum.high);
  }
}

/// Extends the cascade, or starts another, so that it can give this shape. With stages ψ_m of
/// decays b_m, the filter of ψ_m by a decay b is (ψ_{m+1} + (b_{m+1} − b) · the filter of ψ_{m+1})
/// / b_{m+1}. The decays fall to b, so that sum ends, and no factor is negative.
StateSpace::Factors StateSpace::expand(const Shape& shape, std::uint32_t neuron, Cascade& cascade) {
  constexpr double kNear = 0.8;  // Further apart, two decays cancel by a digit at most.
  const double decay = shape.decay;
  const std::size_t passes = shape.kind == Shape::Kind::alpha ? 2 : 1;
  const auto decay_of = [&](std::size_t m) { return states_[cascade.states[m]].decay; };

  const bool joins =
      cascade.stages > 0 &&
      (decay_of(cascade.stages - 1) == decay ||
       (network_.may_cancel() && decay > kNear * decay_of(0) && cascade.stages + 2 <= kMostStages));
  if (!joins) cascade.stages = 0;
  while (cascade.stages < passes || decay_of(cascade.stages - passes) != decay) {
    const bool later = cascade.stages > 0;
    states_.push_back({decay, later ? cascade.states[cascade.stages - 1] : neuron, later});
    gains_.push_back(0);
    cascade.states[cascade.stages++] = static_cast<std::uint32_t>(states_.size() - 1);
  }

  Factors factors{1};
  for (std::size_t m = 1; m < cascade.stages; ++m) {
    factors[m] = factors[m - 1] * (decay_of(m - 1) - decay) / decay_of(m);
  }
  if (passes == 1) return factors;
  Factors twice{};
  for (std::size_t m = 1; m < cascade.stages; ++m) {
    twice[m] = (decay * factors[m - 1] + twice[m - 1] * (decay_of(m - 1) - decay)) / decay_of(m);
  }
  return twice;
}

}  // namespace hawkes_cumulants::detail

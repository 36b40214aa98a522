#include "volterra/state_space.hpp"

#include <algorithm>
#include <cmath>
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
    : network_(network),
      transposed_(transposed),
      cascades_(network.may_cancel()),
      reads_(cascades_ ? 0 : network.channels.size()) {
  const auto& channels = network.channels;
  std::vector<std::size_t> by_decay(channels.size());
  std::iota(by_decay.begin(), by_decay.end(), 0);
  std::sort(by_decay.begin(), by_decay.end(), [&](std::size_t a, std::size_t b) {
    return std::pair(-channels[a].shape.decay, a) < std::pair(-channels[b].shape.decay, b);
  });

  std::vector<Cascade> cascades(neurons());  // Each neuron's newest.
  std::vector<double> sizes(neurons());      // Of the weights from each neuron, in one channel.
  std::vector<Factors> factors(cascades_ ? neurons() : 0);
  for (const std::size_t c : by_decay) {
    std::ranges::fill(sizes, 0);
    channels[c].for_each_link(transposed, [&](std::size_t from, std::size_t, double weight) {
      sizes[from] += std::abs(weight);
      ++outputs_;
    });
    for (std::uint32_t neuron = 0; neuron < neurons(); ++neuron) {
      if (sizes[neuron] == 0) continue;
      Cascade& cascade = cascades[neuron];
      const std::uint32_t state = extend(cascade, channels[c].shape, neuron);
      if (cascades_) {
        factors[neuron] = factors_of(cascade, channels[c].shape);
      } else {
        reads_[c].push_back({neuron, state});
        gains_[state] += sizes[neuron];
      }
    }
    if (!cascades_) continue;
    channels[c].for_each_link(transposed, [&](std::size_t from, std::uint32_t to, double weight) {
      for (std::size_t m = 0; m < cascades[from].stages; ++m) {
        if (factors[from][m] != 0)
          merged_.push_back({to, cascades[from].states[m], factors[from][m] * weight});
      }
    });
  }
  if (cascades_) merge_outputs();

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

/// Sums the terms of each entry of C.
void StateSpace::merge_outputs() {
  const auto place = [](const Output& output) { return std::pair(output.neuron, output.state); };
  std::ranges::stable_sort(merged_, {}, place);
  outputs_ = 0;
  for (const Output term : merged_) {
    if (outputs_ > 0 && place(merged_[outputs_ - 1]) == place(term)) {
      merged_[outputs_ - 1].weight += term.weight;
    } else {
      merged_[outputs_++] = term;
    }
  }
  merged_.resize(outputs_);
  for (const Output& output : merged_) gains_[output.state] += std::abs(output.weight.high);
}

/// Extends the cascade, or starts another, so that it can give this shape. Returns the state that
/// does, if the cascade has just one decay.
std::uint32_t StateSpace::extend(Cascade& cascade, const Shape& shape, std::uint32_t neuron) {
  const std::size_t passes = shape.kind == Shape::Kind::alpha ? 2 : 1;
  const auto has_decay = [&](std::size_t m) {
    return states_[cascade.states[m]].decay == shape.decay;
  };
  const bool has_space = cascades_ && cascade.stages + passes <= kMostStages;
  if (cascade.stages > 0 && !has_decay(cascade.stages - 1) && !has_space) cascade.stages = 0;
  while (cascade.stages < passes || !has_decay(cascade.stages - passes)) {
    const bool later = cascade.stages > 0;
    states_.push_back({shape.decay, later ? cascade.states[cascade.stages - 1] : neuron, later});
    gains_.push_back(0);
    cascade.states[cascade.stages++] = static_cast<std::uint32_t>(states_.size() - 1);
  }
  return cascade.states[passes - 1];
}

/// The shape as a sum of the stages ψ_m, whose decays b_m fall to its own b. The filter of ψ_m by b
/// is (ψ_{m+1} + (b_{m+1} − b) · the filter of ψ_{m+1}) / b_{m+1}, so no factor is negative.
StateSpace::Factors StateSpace::factors_of(const Cascade& cascade, const Shape& shape) const {
  Factors once{1};
  Factors twice{};
  for (std::size_t m = 1; m < cascade.stages; ++m) {
    const DoubleDouble gap = DoubleDouble::sum(states_[cascade.states[m - 1]].decay, -shape.decay);
    const double decay = states_[cascade.states[m]].decay;
    once[m] = once[m - 1] * gap / decay;
    twice[m] = (shape.decay * once[m - 1] + twice[m - 1] * gap) / decay;
  }
  return shape.kind == Shape::Kind::alpha ? twice : once;
}

}  // namespace hawkes_cumulants::detail

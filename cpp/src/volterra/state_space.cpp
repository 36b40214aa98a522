#include "volterra/state_space.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>
#include <tuple>
#include "runtime/double_double.hpp"

namespace hawkes_cumulants::detail {

bool is_state_space(const Network& network) {
  return std::all_of(network.channels.begin(), network.channels.end(), [](const Channel& channel) {
    const Shape::Kind kind = channel.shape.kind;
    return channel.delay == 0 && (kind == Shape::Kind::exponential || kind == Shape::Kind::rising);
  });
}

StateSpace::StateSpace(const Network& network, bool transposed)
    : network_(network),
      transposed_(transposed),
      cascades_(network.may_cancel()),
      reads_(cascades_ ? 0 : network.channels.size()) {
  std::vector<Cascade> cascades;
  const std::vector<std::vector<Use>> uses = plan(cascades);
  add_states(cascades);

  std::vector<std::pair<std::uint32_t, Factors>> factors(cascades_ ? neurons() : 0);
  for (std::size_t c = 0; c < uses.size(); ++c) {
    const Channel& channel = network.channels[c];
    for (const auto& [place, size] : uses[c]) {
      const Cascade& cascade = cascades[place];
      if (cascades_) {
        factors[cascade.neuron] = {cascade.first_state, cascade.factors_of(channel.shape)};
      } else {
        const std::uint32_t stage = channel.shape.kind == Shape::Kind::rising ? 1 : 0;
        reads_[c].push_back({cascade.neuron, cascade.first_state + stage});
        gains_[cascade.first_state + stage] += size;
      }
    }
    if (!cascades_) continue;
    channel.for_each_link(transposed, [&](std::size_t from, std::uint32_t to, double weight) {
      const auto& [first, own] = factors[from];
      for (std::uint32_t m = 0; m < own.size(); ++m) {
        if (own[m] != 0) merged_.push_back({to, first + m, own[m] * weight});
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
  if (!states_.empty()) rate_ += std::ranges::max(states_, {}, &State::decay).decay;
}

double StateSpace::fastest_decay() const {
  double fastest = 0;
  for (const Channel& channel : network_.channels) fastest = std::max(fastest, channel.shape.decay);
  return fastest;
}

/// Takes the channels by falling decay, and gives each neuron a new cascade whenever its last one
/// cannot serve. Returns the uses of each channel.
std::vector<std::vector<StateSpace::Use>> StateSpace::plan(std::vector<Cascade>& cascades) {
  const auto& channels = network_.channels;
  std::vector<std::size_t> by_decay(channels.size());
  std::iota(by_decay.begin(), by_decay.end(), 0);
  std::ranges::sort(by_decay, {}, [&](std::size_t c) {
    return std::tuple(-channels[c].shape.decay, channels[c].shape.rise_rate, c);
  });

  std::vector<std::vector<Use>> uses(channels.size());
  std::vector<std::optional<std::size_t>> newest(neurons());
  std::vector<double> sizes(neurons());  // Of the weights from each neuron, in one channel.
  for (const std::size_t c : by_decay) {
    std::ranges::fill(sizes, 0);
    channels[c].for_each_link(transposed_, [&](std::size_t from, std::size_t, double weight) {
      sizes[from] += std::abs(weight);
      ++outputs_;
    });
    const auto serves = [&](Cascade& cascade) {
      return cascades_ ? cascade.merge(channels[c].shape) : cascade.append(channels[c].shape);
    };
    for (std::uint32_t neuron = 0; neuron < neurons(); ++neuron) {
      if (sizes[neuron] == 0) continue;
      std::optional<std::size_t>& place = newest[neuron];
      if (!place || !serves(cascades[*place])) {
        place = cascades.size();
        serves(cascades.emplace_back(Cascade{neuron}));
      }
      uses[c].push_back({*place, sizes[neuron]});
    }
  }
  return uses;
}

void StateSpace::add_states(std::vector<Cascade>& cascades) {
  for (Cascade& cascade : cascades) {
    cascade.first_state = static_cast<std::uint32_t>(states_.size());
    states_.push_back({cascade.decays[0], cascade.neuron, false});
    for (std::uint32_t m = 1; m < cascade.stages; ++m) {
      states_.push_back({cascade.decays[m], cascade.first_state + m - 1, true});
    }
  }
  gains_.resize(states_.size());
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

/// The decay and then the rise, so that one stage is the shape itself.
bool StateSpace::Cascade::append(const Shape& shape) {
  const std::array wanted{shape.decay, shape.rise_rate};
  const std::size_t count = shape.kind == Shape::Kind::rising ? 2 : 1;
  if (!std::equal(wanted.begin(), wanted.begin() + std::min(count, stages), decays.begin())) {
    return false;
  }
  for (; stages < count; ++stages) decays[stages] = wanted[stages];
  return true;
}

/// The rates of all its shapes, falling.
bool StateSpace::Cascade::merge(const Shape& shape) {
  const std::array wanted{shape.fast_rate(), shape.slow_rate()};
  const std::size_t count = shape.kind == Shape::Kind::rising ? 2 : 1;
  std::array<double, kMostStages + 3> all{};
  const auto end = std::set_union(decays.begin(), decays.begin() + stages, wanted.begin(),
                                  wanted.begin() + count, all.begin(), std::greater{});
  const auto needed = static_cast<std::size_t>(end - all.begin());
  const bool has_decay = std::ranges::count(decays, shape.decay) > 0;
  if (needed > kMostStages + (has_decay ? 1 : 0)) return false;
  std::copy(all.begin(), end, decays.begin());
  stages = needed;
  return true;
}

/// The shape as a sum of the stages ψ_m, whose decays b_m fall to its own b. The filter of ψ_m by b
/// is (ψ_{m+1} + (b_{m+1} − b) · the filter of ψ_{m+1}) / b_{m+1}, so no factor is negative. A
/// rising shape filters once by its fast rate, and then by its slow one.
StateSpace::Factors StateSpace::Cascade::factors_of(const Shape& shape) const {
  Factors once{1};
  Factors twice{};
  for (std::size_t m = 1; m < stages; ++m) {
    const auto gap = [&](double rate) { return DoubleDouble::sum(decays[m - 1], -rate); };
    once[m] = once[m - 1] * gap(shape.fast_rate()) / decays[m];
    twice[m] = (shape.rise_rate * once[m - 1] + twice[m - 1] * gap(shape.slow_rate())) / decays[m];
  }
  return shape.kind == Shape::Kind::rising ? twice : once;
}

}  // namespace hawkes_cumulants::detail

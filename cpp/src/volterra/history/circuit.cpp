#include "volterra/history/circuit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

/// A channel's links, grouped by the neuron that they read, which stands in for its state.
Tap tap_of(const Channel& channel, std::size_t bank, bool transposed) {
  std::vector<std::size_t> next(channel.weights.size());
  channel.for_each_link(transposed, [&](std::size_t from, std::size_t, double) { ++next[from]; });
  Tap tap{bank, channel.delay, {}, {0}};
  for (std::size_t from = 0; from < next.size(); ++from) {
    if (next[from] == 0) continue;
    tap.states.push_back(static_cast<std::uint32_t>(from));
    tap.starts.push_back(tap.starts.back() + next[from]);
    next[from] = tap.starts.back() - next[from];
  }
  tap.neurons.resize(tap.starts.back());
  tap.weights.resize(tap.starts.back());
  channel.for_each_link(transposed, [&](std::size_t from, std::size_t to, double weight) {
    tap.neurons[next[from]] = static_cast<std::uint32_t>(to);
    tap.weights[next[from]++] = weight;
  });
  for (std::size_t r = 0; r < tap.states.size(); ++r) {
    double& gain = tap.gains.emplace_back();
    for (std::size_t k = tap.starts[r]; k < tap.starts[r + 1]; ++k)
      gain += std::abs(tap.weights[k]);
  }
  return tap;
}

}  // namespace

double Tap::carry(const Series* from, const SeriesMap* map, std::span<Series> sums) const {
  return vectorised([&]<class S>(S) {
    double magnitude = 0;
    constexpr std::size_t kVectors = kNodes / S::kLanes;
    for (std::size_t r = 0; r < states.size(); ++r) {
      const Series& state = from[states[r]];
      typename S::Vector image[kVectors] = {};  // NOLINT(*-avoid-c-arrays)
      if (map == nullptr) {
        for (std::size_t v = 0; v < kVectors; ++v) image[v] = S::at(state.data())[v];
      } else {
        for (std::size_t n = 0; n < kNodes; ++n) {
          for (std::size_t v = 0; v < kVectors; ++v)
            image[v] += state[n] * S::at((*map)[n].data())[v];
        }
      }
      magnitude += gains[r] * std::abs(image[0][0]);
      const std::size_t end = starts[r + 1];
      for (std::size_t k = starts[r]; k < end; ++k) {
        double* sum = sums[neurons[k]].data();
        const double weight = weights[k];
        for (std::size_t v = 0; v < kVectors; ++v) S::at(sum)[v] += weight * image[v];
      }
    }
    return magnitude;
  });
}

Circuit::Circuit(const Network& network, const Workload& workload, Job& job)
    : neurons(network.size) {
  double stored = 0;
  for (const Channel& channel : network.channels) {
    stored += static_cast<double>(channel.weights.values().size());
  }
  job.require_memory(stored * (sizeof(double) + sizeof(std::uint32_t)), "a copy of the weights");

  // Channels of one shape are neighbours.
  for (auto channel = network.channels.begin(); channel != network.channels.end();) {
    const Shape& shape = channel->shape;
    const std::size_t first_tap = taps.size();
    std::vector<std::uint32_t> read;
    for (; channel != network.channels.end() && channel->shape == shape; ++channel) {
      if (channel->delay > workload.horizon) continue;
      job.poll();
      const Tap& tap = taps.emplace_back(tap_of(*channel, banks.size(), workload.transposed));
      read.insert(read.end(), tap.states.begin(), tap.states.end());
      links += tap.weights.size();
    }
    if (read.empty()) {
      taps.resize(first_tap);
      continue;
    }
    std::ranges::sort(read);
    read.erase(std::unique(read.begin(), read.end()), read.end());
    for (Tap& tap : std::span(taps).subspan(first_tap)) {
      for (std::uint32_t& state : tap.states) {
        const auto place = std::ranges::lower_bound(read, state) - read.begin();
        state = static_cast<std::uint32_t>(neuron_of.size() + static_cast<std::size_t>(place));
      }
    }
    auto convolver = shape.decay > 0 ? make_decay_convolver(shape)
                                     : make_piecewise_convolver(shape, workload.horizon, job);
    Outline outline = convolver->outline();
    banks.push_back({std::move(convolver), std::move(outline), neuron_of.size(), read.size()});
    neuron_of.insert(neuron_of.end(), read.begin(), read.end());
  }
  std::ranges::stable_sort(taps, {}, &Tap::delay);
}

void Circuit::spread(std::span<const Series> of_neurons, std::span<Series> of_states) const {
  for (std::size_t s = 0; s < neuron_of.size(); ++s) of_states[s] = of_neurons[neuron_of[s]];
}

void Circuit::add_present(std::span<const Series> inputs, std::span<Series> states) const {
  for (const Bank& bank : banks)
    add_images(bank.of(inputs), bank.convolver->present(), bank.of(states));
}

}  // namespace hawkes_cumulants::detail

#include "volterra/history/circuit.hpp"

#include <algorithm>
#include <array>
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

/// Maps a few series at once, so that no multiplication waits for the one before it.
template <class S, std::size_t Rows>
[[gnu::always_inline]] inline void map_together(std::array<const Series*, Rows>& series,
                                                const SeriesMap& map,
                                                std::array<Series, Rows>& images) {
  constexpr std::size_t kVectors = kNodes / S::kLanes;
  typename S::Vector sums[Rows][kVectors] = {};  // NOLINT(*-avoid-c-arrays)
  for (std::size_t n = 0; n < kNodes; ++n) {
#pragma GCC unroll 16
    for (std::size_t v = 0; v < kVectors; ++v) {
#pragma GCC unroll 16
      for (std::size_t r = 0; r < Rows; ++r)
        sums[r][v] += (*series[r])[n] * S::at(map[n].data())[v];
    }
  }
#pragma GCC unroll 16
  for (std::size_t r = 0; r < Rows; ++r) {
#pragma GCC unroll 16
    for (std::size_t v = 0; v < kVectors; ++v) S::at(images[r].data())[v] = sums[r][v];
    series[r] = &images[r];
  }
}

}  // namespace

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
      reads += tap.states.size();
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
  Series* state = of_states.data();
  for (const Bank& bank : banks) {
    for (std::size_t first = 0; first < of_neurons.size(); first += neurons) {
      for (const std::uint32_t neuron : bank.of(std::span(neuron_of), 1))
        *state++ = of_neurons[first + neuron];
    }
  }
}

void Circuit::add_present(std::span<const Series> inputs, std::span<Series> states) const {
  const std::size_t entries = entries_in(states);
  for (const Bank& bank : banks) {
    add_images(bank.of(inputs, entries), bank.convolver->present(), bank.of(states, entries));
  }
}

void Circuit::carry(const Tap& tap, std::span<const Series> states, const SeriesMap* map,
                    std::span<Series> sums, std::span<double> magnitudes) const {
  if (tap.states.empty()) return;
  const Bank& bank = banks[tap.bank];
  vectorised([&]<class S>(S) {
    constexpr std::size_t kVectors = kNodes / S::kLanes;
    constexpr std::size_t kRows = S::kLanes > 2 ? 3 : 1;  // They fill the registers.
    const auto deliver = [&](std::size_t entry, std::size_t read, const Series& series) {
      typename S::Vector image[kVectors];  // NOLINT(*-avoid-c-arrays)
      for (std::size_t v = 0; v < kVectors; ++v) image[v] = S::at(series.data())[v];
      magnitudes[entry] += tap.gains[read] * std::abs(series[0]);
      Series* own = &sums[entry * neurons];
      const std::size_t end = tap.starts[read + 1];
      for (std::size_t k = tap.starts[read]; k < end; ++k) {
        double* sum = own[tap.neurons[k]].data();
        const double weight = tap.weights[k];
        for (std::size_t v = 0; v < kVectors; ++v) S::at(sum)[v] += weight * image[v];
      }
    };
    for (std::size_t entry = 0, read = 0; entry < magnitudes.size();) {
      std::array<std::pair<std::size_t, std::size_t>, kRows> places;
      std::array<const Series*, kRows> series{};
      std::size_t rows = 0;
      for (; rows < kRows && entry < magnitudes.size(); ++rows) {
        places[rows] = {entry, read};
        series[rows] = &states[entry * bank.count + tap.states[read] - bank.first];
        if (++read == tap.states.size()) {
          read = 0;
          ++entry;
        }
      }
      for (std::size_t r = rows; r < kRows; ++r) series[r] = series[0];
      std::array<Series, kRows> images;
      if (map != nullptr) map_together<S>(series, *map, images);
      for (std::size_t r = 0; r < rows; ++r) deliver(places[r].first, places[r].second, *series[r]);
    }
  });
}

}  // namespace hawkes_cumulants::detail

#include "model/components.hpp"

#include <algorithm>
#include <limits>
#include <optional>
#include <utility>

namespace hawkes_cumulants::detail {
namespace {

constexpr std::uint32_t kUnseen = 0;
constexpr std::uint32_t kPlaced = std::numeric_limits<std::uint32_t>::max();

/// A neuron on the path of the search, and how far it has got through that neuron's sources.
struct Visit {
  std::uint32_t neuron;
  std::uint32_t lowest;  ///< The earliest number that can be reached from it.
  std::size_t channel = 0;
  std::size_t entry = 0;

  std::optional<std::uint32_t> next_source(std::span<const Channel> channels) {
    for (; channel < channels.size(); ++channel, entry = 0) {
      const Weights& weights = channels[channel].weights;
      const bool sparse = weights.is_sparse();
      const std::size_t from = sparse ? weights.row_starts()[neuron] : neuron * weights.size();
      const std::size_t to = sparse ? weights.row_starts()[neuron + 1] : from + weights.size();
      while (from + entry < to) {
        const std::size_t k = from + entry++;
        if (weights.values()[k] == 0) continue;
        return sparse ? weights.columns()[k] : static_cast<std::uint32_t>(k - from);
      }
    }
    return std::nullopt;
  }
};

}  // namespace

/// Tarjan's search, with a stack of its own, since a chain may be as long as the network.
std::vector<std::vector<std::uint32_t>> strong_components(std::span<const Channel> channels) {
  std::vector<std::vector<std::uint32_t>> components;
  std::vector<std::uint32_t> numbers(channels.front().weights.size(), kUnseen);
  std::vector<std::uint32_t> waiting;
  std::vector<Visit> path;
  std::uint32_t seen = 0;
  const auto enter = [&](std::uint32_t neuron) {
    numbers[neuron] = ++seen;
    waiting.push_back(neuron);
    path.push_back({neuron, seen});
  };
  const auto leave = [&] {
    const Visit done = path.back();
    path.pop_back();
    if (!path.empty()) path.back().lowest = std::min(path.back().lowest, done.lowest);
    if (done.lowest < numbers[done.neuron]) return;
    const auto first = std::find(waiting.rbegin(), waiting.rend(), done.neuron).base() - 1;
    std::ranges::sort(components.emplace_back(first, waiting.end()));
    waiting.erase(first, waiting.end());
    for (const std::uint32_t neuron : components.back()) numbers[neuron] = kPlaced;
  };
  for (std::uint32_t root = 0; root < numbers.size(); ++root) {
    if (numbers[root] == kUnseen) enter(root);
    while (!path.empty()) {
      const auto source = path.back().next_source(channels);
      if (!source) {
        leave();
      } else if (numbers[*source] == kUnseen) {
        enter(*source);
      } else {
        path.back().lowest = std::min(path.back().lowest, numbers[*source]);
      }
    }
  }
  return components;
}

std::vector<char> descendants(std::span<const Channel> channels, const std::vector<char>& ancestors,
                              Job& job) {
  std::vector<char> reached(ancestors.size());
  for (bool spreads = true; std::exchange(spreads, false); job.poll()) {
    for (const Channel& channel : channels) {
      channel.for_each_link(false, [&](std::size_t i, std::size_t j, double) {
        if (ancestors[j] != 0 || reached[j] != 0) spreads |= std::exchange(reached[i], 1) == 0;
      });
    }
  }
  return reached;
}

}  // namespace hawkes_cumulants::detail

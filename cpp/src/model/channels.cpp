#include "model/channels.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <tuple>
#include <utility>

#include "model/shape_function.hpp"

namespace hawkes_cumulants::detail {
namespace {

struct Entry {
  std::uint32_t target;
  std::uint32_t source;
  double weight;
};

Entry entry(std::size_t target, std::size_t source, double weight) {
  return {static_cast<std::uint32_t>(target), static_cast<std::uint32_t>(source), weight};
}

/// Entries of the same pair add up.
Weights from_entries(std::size_t size, std::vector<Entry> entries) {
  const auto before = [](const Entry& a, const Entry& b) {
    return std::tie(a.target, a.source) < std::tie(b.target, b.source);
  };
  if (!std::is_sorted(entries.begin(), entries.end(), before)) {
    std::stable_sort(entries.begin(), entries.end(), before);
  }
  std::vector<std::size_t> row_starts(size + 1);
  std::vector<std::uint32_t> columns;
  std::vector<double> values;
  for (std::size_t k = 0; k < entries.size(); ++k) {
    if (k == 0 || before(entries[k - 1], entries[k])) {
      ++row_starts[entries[k].target + 1];
      columns.push_back(entries[k].source);
      values.push_back(0);
    }
    values.back() += entries[k].weight;
  }
  std::partial_sum(row_starts.begin(), row_starts.end(), row_starts.begin());
  return Weights::sparse(size, std::move(row_starts), std::move(columns), std::move(values));
}

template <class Visit>
void for_each_link(const Weights& weights, const Visit& visit) {
  for (std::size_t i = 0; i < weights.size(); ++i) {
    weights.for_each_input(i, [&](std::size_t j, double weight) {
      if (weight != 0) visit(i, j, weight);
    });
  }
}

/// A decay, a rise and a delay.
using Timing = std::tuple<double, double, double>;

/// The term's weights, by their timing.
std::map<Timing, Weights> split(const KernelTerm& term) {
  const auto key = [&](std::size_t i, std::size_t j) {
    return Timing{KernelTerm::of_pair(term.decay, i, j), KernelTerm::of_pair(term.rise, i, j),
                  KernelTerm::of_pair(term.delay, i, j)};
  };
  std::map<Timing, std::vector<Entry>> groups;
  if (term.decay.rows() > 1 || term.rise.rows() > 1 || term.delay.rows() > 1) {
    for_each_link(term.weights, [&](std::size_t i, std::size_t j, double weight) {
      groups[key(i, j)].push_back(entry(i, j, weight));
    });
  }
  if (groups.size() < 2)
    return {{groups.empty() ? key(0, 0) : groups.begin()->first, term.weights}};
  std::map<Timing, Weights> parts;
  for (auto& [parameters, entries] : groups) {
    parts.emplace(parameters, from_entries(term.weights.size(), std::move(entries)));
  }
  return parts;
}

double shortest_scale(std::span<const Channel> channels, double reach) {
  double shortest = kInfinity;
  for (const Channel& channel : channels) {
    shortest = std::min(shortest, time_scale_of(channel.shape, reach, "shape"));
  }
  return shortest;
}

bool is_silent(const Channel& channel) {
  const auto values = channel.weights.values();
  return std::all_of(values.begin(), values.end(), std::logical_not{});
}

}  // namespace

Weights scaled_by_source(const Weights& weights, std::span<const double> factors) {
  std::vector<double> values;
  values.reserve(weights.values().size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    weights.for_each_input(i, [&](std::size_t j, double weight) {
      values.push_back(weight == 0 ? 0 : weight * factors[j]);
    });
  }
  return with_values(weights, std::move(values));
}

Weights sum_of(std::span<const ScaledWeights> parts) {
  if (parts.size() == 1 && parts[0].factor == 1) return parts[0].weights;
  const std::size_t size = parts.front().weights.size();
  const bool sparse = std::all_of(parts.begin(), parts.end(),
                                  [](const auto& part) { return part.weights.is_sparse(); });
  std::vector<Entry> entries;
  std::vector<double> dense(sparse ? 0 : size * size);
  for (const ScaledWeights& part : parts) {
    for_each_link(part.weights, [&](std::size_t i, std::size_t j, double weight) {
      if (sparse) {
        entries.push_back(entry(i, j, part.factor * weight));
      } else {
        dense[i * size + j] += part.factor * weight;
      }
    });
  }
  if (sparse) return from_entries(size, std::move(entries));
  return Matrix(size, size, std::move(dense));
}

std::vector<Channel> channels_of(const std::vector<KernelTerm>& terms) {
  // A family is a shape but for its rates, and is named by the first term that has it.
  std::map<std::pair<std::size_t, Timing>, std::vector<ScaledWeights>> groups;
  for (const KernelTerm& term : terms) {
    std::size_t family = 0;
    while (terms[family].shape != term.shape) ++family;
    for (const auto& [timing, weights] : split(term)) {
      groups[{family, timing}].push_back({1, weights});
    }
  }
  std::vector<Channel> channels;
  for (const auto& [key, parts] : groups) {
    const auto [decay, rise, delay] = key.second;
    channels.push_back({terms[key.first].shape_with(decay, rise), delay, sum_of(parts)});
  }
  Channel first = channels.front();
  std::erase_if(channels, is_silent);
  if (channels.empty()) channels.push_back(std::move(first));

  const double built_in = shortest_scale(channels, 0);  // It calls no function of the user's.
  for (Channel& channel : channels) {
    if (channel.shape.kind == Shape::Kind::custom) channel.shape.time_scale = built_in;
  }
  return channels;
}

double Network::time_scale(double reach) const { return shortest_scale(channels, reach); }

bool Network::may_cancel() const {
  if (!inhibitory || terms.size() < 2) return false;
  std::vector<std::pair<std::size_t, bool>> seen(size, {size, false});  // A target, and a sign.
  bool mixed = false;
  for (std::size_t i = 0; i < size && !mixed; ++i) {
    for (const KernelTerm& term : terms) {
      term.weights.for_each_input(i, [&](std::size_t j, double weight) {
        if (weight == 0) return;
        mixed |= seen[j] == std::pair(i, weight > 0);
        seen[j] = {i, weight < 0};
      });
    }
  }
  return mixed;
}

}  // namespace hawkes_cumulants::detail

/// The time that spikes cover, and when two of their times are the same.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>
#include <span>
#include <vector>

#include "hawkes_cumulants/spikes.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::sampling {

inline constexpr double kBytesPerTrain = 48;  // A vector, and the allocator's own record.

/// Well above the rounding of edges that were added up, and well below the half step at which some
/// put their edges on purpose.
inline double slack_of(std::optional<double> resolution) { return resolution.value_or(0) / 16; }

/// The part of each trial that counts as data: all but a burn-in.
struct Record {
  explicit Record(const Spikes& spikes)
      : begin(provenance_of(spikes).burn_in ? 0 : spikes.start()),
        length(spikes.until() - begin),
        slack(std::max(slack_of(spikes.resolution()),
                       kEpsilon * std::max(std::abs(spikes.start()), std::abs(spikes.until())) +
                           2 * kEpsilon * length)) {}

  [[nodiscard]] std::span<const double> part_of(const std::vector<double>& train) const {
    return {std::lower_bound(train.begin(), train.end(), begin), train.end()};
  }

  double begin;
  double length;
  /// The difference of two times is a given length if it is this close. Without a grid, that is the
  /// rounding of both times, of their difference, and of a length that is a product.
  double slack;
};

/// Where each key would stand if they were sorted. Equal ones keep their order.
template <class Key>
std::vector<std::size_t> ranks_of(const std::vector<Key>& keys) {
  std::vector<std::size_t> order(keys.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return keys[a] < keys[b]; });
  std::vector<std::size_t> ranks(keys.size());
  for (std::size_t rank = 0; rank < order.size(); ++rank) ranks[order[rank]] = rank;
  return ranks;
}

/// Where each trial stands in time, from 0. Independent trials stand as they are.
inline std::vector<std::size_t> places_in_time(const Spikes& spikes) {
  std::vector<std::size_t> keys = provenance_of(spikes).ranks;
  keys.resize(spikes.trials());
  return ranks_of(keys);
}

}  // namespace hawkes_cumulants::detail::sampling

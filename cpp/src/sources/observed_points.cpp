/// The times of the observables, and the points of a curve that one sweep serves.
#include <algorithm>
#include <numeric>

#include "sources/observed.hpp"

namespace hawkes_cumulants::detail {

double horizon_of(const std::vector<Shifts>& groups) {
  double longest = 0;
  for (const Shifts& group : groups) {
    longest = std::max(longest, (group.ends.back() - std::ranges::min(group.onsets)).high);
  }
  return longest;
}

std::vector<double> Observed::times() const {
  std::vector<double> all;
  for (const auto* clock : clocks_) all.insert(all.end(), clock->begin(), clock->end());
  std::sort(all.begin(), all.end());
  return all;
}

std::vector<Shifts> Observed::group_points() const {
  if (terms_.empty() || points_ == 0) return {};
  // Each point's clock starts at its earliest time, or at the model's start if that is later.
  const std::size_t clocks = clocks_.size();
  std::vector<double> origins(points_);
  std::vector<Time> onsets(points_ * clocks);
  for (std::size_t p = 0; p < points_; ++p) {
    double earliest = time(0, p);
    for (std::size_t c = 1; c < clocks; ++c) earliest = std::min(earliest, time(c, p));
    origins[p] = std::max(earliest, model_.start);
    for (std::size_t c = 0; c < clocks; ++c) {
      onsets[p * clocks + c] = Time::sum(origins[p], -time(c, p));
    }
  }

  const auto onsets_of = [&](std::size_t p) { return std::span(&onsets[p * clocks], clocks); };
  std::vector<std::size_t> order(points_);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    const auto of_a = onsets_of(a);
    const auto [in_a, in_b] = std::mismatch(of_a.begin(), of_a.end(), onsets_of(b).begin());
    return in_a != of_a.end() ? *in_a < *in_b : origins[a] < origins[b];
  });

  std::vector<Shifts> groups;
  for (const std::size_t p : order) {
    const auto own = onsets_of(p);
    if (groups.empty() || !std::equal(own.begin(), own.end(), groups.back().onsets.begin())) {
      groups.push_back({origins[p], {own.begin(), own.end()}, {}, {}});
    }
    groups.back().points.push_back(p);
    groups.back().ends.push_back(Time::sum(origins[p], -model_.start));
  }
  return groups;
}

}  // namespace hawkes_cumulants::detail

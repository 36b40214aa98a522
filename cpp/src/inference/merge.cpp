#include "inference/merge.hpp"

#include <algorithm>
#include <utility>

#include "runtime/buffer.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

/// Unlike std::merge it has no branch to mispredict, and works from both ends at once so that two
/// chains of loads overlap.
void merge_pair(const Event* first, const Event* middle, const Event* last, Event* merged) {
  const Event* left = first;
  const Event* right = middle;
  const Event* left_end = middle;
  const Event* right_end = last;
  Event* merged_end = merged + (last - first);
  while (left_end - left > 1 && right_end - right > 1) {
    const auto takes_right = static_cast<std::ptrdiff_t>(right->time < left->time);
    *merged++ = left[takes_right * (right - left)];
    right += takes_right;
    left += 1 - takes_right;
    const auto takes_left = static_cast<std::ptrdiff_t>(right_end[-1].time < left_end[-1].time);
    *--merged_end = right_end[takes_left * (left_end - right_end) - 1];
    left_end -= takes_left;
    right_end -= 1 - takes_left;
  }
  std::merge(left, left_end, right, right_end, merged,
             [](const Event& a, const Event& b) { return a.time < b.time; });
}

}  // namespace

void merge_runs(std::vector<Event>& events, std::vector<std::size_t> starts, Job& job) {
  starts.push_back(events.size());
  starts.erase(std::unique(starts.begin(), starts.end()), starts.end());
  const std::size_t runs = starts.size() - 1;
  if (runs < 2) return;
  const std::size_t size = events.size() - starts[0];
  const auto at = [&](std::size_t run) { return starts[std::min(run, runs)] - starts[0]; };
  const Buffer<Event> spare(size);
  Event* from = &events[starts[0]];
  Event* to = spare.data();
  for (std::size_t width = 1; width < runs; width *= 2, std::swap(from, to)) {
    for (std::size_t k = 0; k < runs; k += 2 * width) {
      merge_pair(from + at(k), from + at(k + width), from + at(k + 2 * width), to + at(k));
      job.poll();
    }
  }
  if (from == spare.data()) std::copy_n(from, size, to);
}

void merge_gains(const std::vector<Event>& events, std::vector<const double*> runs,
                 std::vector<double>& gains) {
  for (std::size_t k = gains.size(); k < events.size(); ++k) {
    const std::size_t what = events[k].what;
    gains.push_back(what < runs.size() && runs[what] != nullptr ? *runs[what]++ : 1);
  }
}

}  // namespace hawkes_cumulants::detail::inference

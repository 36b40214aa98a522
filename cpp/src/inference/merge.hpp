#pragma once

#include <cstddef>
#include <vector>

#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::inference {

/// Something that happens at a time, such as a spike of that neuron.
struct Event {
  double time;
  std::size_t what;
};

/// Sorts by time the events that follow the first of the `starts`. From each start to the next they
/// are sorted already. Ties keep their order.
void merge_runs(std::vector<Event>& events, std::vector<std::size_t> starts, Job& job);

/// Appends a gain for each event that has none yet. `runs[what]` holds the gains of such events, in
/// their order. Where that is null or missing they are 1.
void merge_gains(const std::vector<Event>& events, std::vector<const double*> runs,
                 std::vector<double>& gains);

}  // namespace hawkes_cumulants::detail::inference

/// Trials are cut into parts that depend on nothing but their number. Each part is summed in order,
/// and the parts are merged in order, so a result has the same bits wherever its parts are run.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "hawkes_cumulants/sample_cumulant.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::sampling {

/// The trials from `first` to just before `end`.
struct Part {
  std::size_t first;
  std::size_t end;
};

std::size_t part_count(std::size_t trials);
Part part_of(std::size_t trials, std::size_t index);

/// The k-statistic of all trials, which `summarise` adds, part by part and on any thread, to empty
/// sums. `work` is about how many multiplications it takes to produce one trial.
Estimate estimate_in_parts(const std::vector<int>& orders, std::size_t points, std::size_t trials,
                           double work, const Options& options, Job& job,
                           const std::function<void(Part, RunningCumulant&)>& summarise);

}  // namespace hawkes_cumulants::detail::sampling

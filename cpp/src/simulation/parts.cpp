#include "simulation/parts.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <optional>
#include <utility>

#include "estimators/k_statistic.hpp"

namespace hawkes_cumulants::detail::sampling {

std::size_t part_count(std::size_t trials) {
  const auto root = static_cast<std::size_t>(std::ceil(std::sqrt(static_cast<double>(trials))));
  return std::clamp<std::size_t>(root, 1, 256);
}

Part part_of(std::size_t trials, std::size_t index) {
  const std::size_t count = part_count(trials);
  const auto first = [&](std::size_t k) {
    return trials / count * k + std::min(k, trials % count);
  };
  return {first(index), first(index + 1)};
}

Estimate estimate_in_parts(const std::vector<int>& orders, std::size_t points, std::size_t trials,
                           double work, const Options& options, Job& job,
                           const std::function<void(Part, RunningCumulant&)>& summarise) {
  // Memory is asked for once, for the total and for what each thread holds.
  const double sums = power_sum_count(orders) * static_cast<double>(points);
  std::vector<std::optional<RunningCumulant>> finished(part_count(trials));
  const auto threads = static_cast<double>(std::min(job.threads(), finished.size()));
  const RunningCumulant empty(orders, points, options);
  job.require_memory((3 + 2 * threads) * sums * sizeof(double), "this sample cumulant");

  RunningCumulant total = empty;
  std::size_t merged = 0;
  std::mutex mutex;
  const auto run_part = [&](std::size_t index) {
    RunningCumulant part = empty;
    summarise(part_of(trials, index), part);
    const std::scoped_lock lock(mutex);
    finished[index] = std::move(part);
    for (; merged < finished.size() && finished[merged]; ++merged) {
      total.merge(*std::exchange(finished[merged], std::nullopt));
    }
  };
  job.parallel_for(finished.size(), static_cast<double>(trials) * (work + 4 * sums + 100), run_part,
                   true);

  Options finishing = options;
  if (options.progress) finishing.progress = [&](double /*fraction*/) { job.advance(1); };
  return total.estimate(finishing);
}

}  // namespace hawkes_cumulants::detail::sampling

#include "hawkes_cumulants/sample_cumulant.hpp"

#include <algorithm>
#include <cmath>

#include "estimators/k_statistic.hpp"
#include "runtime/job.hpp"
#include "runtime/message.hpp"
#include "simulation/parts.hpp"

namespace hawkes_cumulants {
namespace {

using detail::require;

/// The number of points, once the samples are found to be finite and to fit each other.
std::size_t checked_points(const std::vector<SampleView>& samples) {
  require(!samples.empty(), "samples is empty, but must hold at least one array");
  const std::size_t trials = samples[0].trials;
  std::size_t points = 1;
  for (std::size_t v = 0; v < samples.size(); ++v) {
    require(samples[v].trials == trials, "samples[", v, "] has ", samples[v].trials,
            " trials, but must have the ", trials, " of samples[0]");
  }
  detail::sampling::check_trials(trials, samples.size());
  for (std::size_t v = 0; v < samples.size(); ++v) {
    const auto values = samples[v].values;
    const std::size_t columns = values.size() / trials;
    require(columns * trials == values.size() && (columns == 1 || points == 1 || columns == points),
            "samples[", v, "] has ", values.size(), " values, but must have 1 or ", points,
            " for each of its ", trials, " trials");
    if (columns != 1) points = columns;
    const auto bad =
        std::find_if(values.begin(), values.end(), [](double x) { return !std::isfinite(x); });
    if (bad == values.end()) continue;
    require(false, "samples[", v, "] is ", *bad, " in trial ",
            static_cast<std::size_t>(bad - values.begin()) / columns, ", but must be finite");
  }
  return points;
}

}  // namespace

Estimate sample_cumulant(const std::vector<SampleView>& samples, const Options& options) {
  detail::Job job(options);
  const std::size_t points = checked_points(samples);
  const std::size_t trials = samples[0].trials;

  std::vector<std::span<const double>> variables;
  std::vector<int> orders;
  for (const SampleView& sample : samples) {
    const auto same = std::find_if(variables.begin(), variables.end(), [&](const auto& other) {
      return std::equal(other.begin(), other.end(), sample.values.begin(), sample.values.end());
    });
    const auto v = static_cast<std::size_t>(same - variables.begin());
    if (same == variables.end()) {
      variables.push_back(sample.values);
      orders.push_back(0);
    }
    ++orders[v];
  }

  const auto summarise = [&](detail::sampling::Part part, RunningCumulant& sums) {
    std::vector<double> row(variables.size() * points);
    for (std::size_t trial = part.first; trial < part.end; ++trial) {
      for (std::size_t v = 0; v < variables.size(); ++v) {
        if (variables[v].size() == trials) {
          std::fill_n(row.data() + v * points, points, variables[v][trial]);
        } else {
          std::copy_n(variables[v].data() + trial * points, points, row.data() + v * points);
        }
      }
      sums.add(row);
      if (trial % 16 == 0) job.poll();
    }
  };
  return detail::sampling::estimate_in_parts(orders, points, trials, 0, options, job, summarise);
}

}  // namespace hawkes_cumulants

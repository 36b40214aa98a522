#include "curves/points.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "curves/lag_curve.hpp"
#include "curves/windows.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kShortcutsShare = 0.8;  // Of the progress.

/// Sets the wanted cumulants that are of one side's observables alone.
void add_side(Setting& setting, const Side& side, const TablePlan& plan,
              std::span<Integral> results) {
  const auto is_own = [&](std::size_t set) { return side.others[set] == 0; };
  std::size_t set = plan.first;
  while (set < plan.sets.size() && !is_own(set)) ++set;
  if (set == plan.sets.size()) return;

  const std::size_t points = side.observed.points();
  const TablePlan own({{}, side.limits, side.order, plan.first > 1}, setting.model.size(), points,
                      setting.job);
  const std::vector<Integral> found = cumulants_at_points(setting, side.observed, own);
  const std::vector<std::uint32_t> places = side.places(plan.sets, own.sets);
  for (; set < plan.sets.size(); ++set) {
    for (std::size_t p = 0; p < points && is_own(set); ++p) {
      results[p * plan.integrands() + set - plan.first] =
          found[p * own.integrands() + places[set] - own.first];
    }
  }
}

/// These methods do not know the scale of the plain one, which is at least the value. Removes the
/// points at which each of these integrands is within the tolerance of that.
void drop_settled(std::vector<Shifts>& groups, std::span<Integral> results, std::size_t count,
                  std::span<const std::size_t> integrands, double rtol) {
  const auto is_settled = [&](std::size_t point) {
    return std::ranges::all_of(integrands, [&](std::size_t k) {
      Integral& result = results[point * count + k];
      result.scale = std::abs(result.value);
      return std::isfinite(result.value) && result.meets(rtol);
    });
  };
  for (Shifts& group : groups) {
    std::size_t kept = 0;
    for (std::size_t p = 0; p < group.points.size(); ++p) {
      if (is_settled(group.points[p])) continue;
      group.points[kept] = group.points[p];
      group.ends[kept++] = group.ends[p];
    }
    group.points.resize(kept);
    group.ends.resize(kept);
  }
  std::erase_if(groups, [](const Shifts& group) { return group.points.empty(); });
}

}  // namespace

std::vector<Integral> cumulants_at_points(Setting& setting, const Observed& observed,
                                          const TablePlan& plan) {
  Job& job = setting.job;
  std::vector<Shifts> groups = observed.group_points();
  std::vector<Integral> results(observed.points() * plan.integrands());
  std::vector<std::size_t> found;  // The integrands that a quicker method has set.
  if (const Job::Stage stage(job, 0, kShortcutsShare);
      set_from_windows(setting, observed, plan, groups.size(), results)) {
    for (std::size_t k = 0; k < plan.integrands(); ++k) found.push_back(k);
  } else if (const std::optional<LagCurve> curve =
                 lag_curve_of(setting, observed, plan, groups.size())) {
    found = curve->set_results(setting, plan, results);
    const Job::Stage aside(job, 1, 1);
    add_side(setting, curve->fixed, plan, results);
    if (plan.sets.order() > 1) add_side(setting, curve->moving, plan, results);
  }
  if (!found.empty()) {
    drop_settled(groups, results, plan.integrands(), found, job.rtol());
    if (groups.empty()) return results;
  }
  const Job::Stage stage(job, found.empty() ? 0 : kShortcutsShare, 1);
  integrate(setting, observed, plan, groups, results);
  return results;
}

}  // namespace hawkes_cumulants::detail

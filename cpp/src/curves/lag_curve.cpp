#include "curves/lag_curve.hpp"

#include <algorithm>
#include <functional>
#include <memory>
#include <utility>

#include "curves/densities.hpp"
#include "curves/line_reader.hpp"
#include "runtime/pool.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kMostCandidates = 32;
constexpr double kTransientSteps = 40;
// Costs, in that of one neuron on one panel of a sweep.
constexpr double kPanelCost = 2;          // Of a panel, besides its neurons.
constexpr double kWeightsCost = 1.0 / 3;  // Of one component of a weight function, at one point.
constexpr double kWorkPerCost = 4e3;      // Multiplications.
constexpr double kSmallTape = 1 << 20;    // Bytes of one step. Each thread may have a tape of such,
constexpr double kLongTape = 1000;  // which has fewer steps than this before its moments underflow.

/// In a stationary model, points that differ by a shift share a density. In any other they must be
/// the same. A mean has one line, on the model's own clock.
std::vector<Shifts> lines_of(const Model& model, const Observed& fixed) {
  std::vector<Shifts> lines;
  if (fixed.size() == 0) {
    lines.push_back({model.start, {}, {}, {0}});
    for (std::size_t p = 0; p < fixed.points(); ++p) lines[0].points.push_back(p);
  }
  for (const Shifts& group : fixed.group_points()) {
    for (std::size_t k = 0; k < group.points.size(); ++k) {
      if (k == 0 || group.ends[k] != group.ends[k - 1]) {
        lines.push_back({fixed.origin(group, group.points[k]), group.onsets, {}, {group.ends[k]}});
      }
      lines.back().points.push_back(group.points[k]);
    }
  }
  return lines;
}

/// About the steps that a forward sweep spends on the mean rate: each breakpoint has a transient.
double steps_of_mean_rate(const Setting& setting, double latest) {
  const Model& model = setting.model;
  if (model.regime == Regime::stationary || latest <= model.start) return 0;
  const double time_scale = model.network->time_scale(latest - model.start);
  std::vector<Time> times = setting.immigrants.breakpoints();
  times.push_back(std::max<Time>(times.back(), latest - model.start));
  double steps = 0;
  for (std::size_t k = 1; k < times.size(); ++k) {
    steps += 1 + std::min(kTransientSteps, (times[k] - times[k - 1]).high / time_scale);
  }
  return steps;
}

}  // namespace

std::optional<LagCurve> lag_curve_of(const Setting& setting, const Observed& observed,
                                     const TablePlan& plan, std::size_t sweeps) {
  const Model& model = setting.model;
  const Multisets& sets = plan.sets;
  const bool is_mean = sets.order() == 1;
  if (observed.points() < kSweepsPerDensity ||
      sets.limits().size() > (is_mean ? 1 : kMostCandidates) ||
      (is_mean ? model.regime == Regime::stationary : sets.limits().size() == 1)) {
    return std::nullopt;
  }
  const double sweep_cost = static_cast<double>(model.size()) + kPanelCost;
  const double weights_cost = kWeightsCost * static_cast<double>(observed.points());
  double least = static_cast<double>(sweeps) * sweep_cost +
                 weights_cost * static_cast<double>(setting.immigrants.components() - 1);
  if (least <= kSweepsPerDensity * sweep_cost + 2 * weights_cost) return std::nullopt;
  const double plain = least;
  const double line_cost =
      sweep_cost *
      (kSweepsPerDensity + steps_of_mean_rate(setting, observed.latest()) / (2 * kUsualPanels));

  std::optional<LagCurve> best;
  for (std::size_t k = 0; k < sets.limits().size(); ++k) {
    if (sets.limits()[k] > 1 && sets.order() > 2) continue;
    setting.job.poll();
    Side fixed(observed, sets, k, Side::Holds::the_rest);
    std::vector<Shifts> lines = lines_of(model, fixed.observed);
    const auto count = static_cast<double>(lines.size());
    if (lines.empty() || count * line_cost >= least) continue;
    Side moving(observed, sets, k, Side::Holds::one);
    Populations populations(moving.observed.terms());
    const double cost =
        count * line_cost + weights_cost * 2 * static_cast<double>(populations.count);
    if (populations.count == 0 || cost >= least) continue;
    least = cost;
    best.emplace(LagCurve{std::move(fixed), std::move(moving), std::move(populations),
                          std::move(lines), plain / sweep_cost / count});
  }
  return best;
}

std::vector<std::size_t> LagCurve::set_results(Setting& setting, const TablePlan& plan,
                                               std::span<Integral> results) const {
  // A mean needs only the density of the empty multiset, which any table has.
  const bool is_mean = fixed.limits.empty();
  const Multisets sets(is_mean ? moving.limits : fixed.limits,
                       is_mean ? 1 : std::min(fixed.order, plan.sets.order() - 1));
  const std::vector<std::uint32_t> places = fixed.places(plan.sets, sets);
  std::vector<std::size_t> integrands;
  std::vector<std::uint32_t> wanted;
  for (std::size_t set = plan.first; set < plan.sets.size(); ++set) {
    if (fixed.others[set] != 1 || (places[set] == 0 && !is_mean)) continue;
    integrands.push_back(set - plan.first);
    wanted.push_back(places[set]);
    for (std::size_t p = 0; p < moving.observed.points(); ++p) {
      results[p * plan.integrands() + integrands.back()].truncation = kInfinity;
    }
  }
  const LineReader reader(*this, setting, integrands, plan.integrands(), results);
  if (!reader.can_read()) return integrands;

  // Threads take whole lines if the table is small, and otherwise share each panel's work.
  Job& job = setting.job;
  const auto entries = static_cast<double>(sets.size() * setting.model.size());
  const double bytes = entries * sizeof(Samples);
  const double work =
      kWorkPerCost * kSweepsPerDensity * kUsualPanels * entries * static_cast<double>(lines.size());
  const bool by_line = lines.size() > 1 && bytes < kSmallTape && Job::is_worth_threads(work) &&
                       kLongTape * bytes * static_cast<double>(job.threads()) < job.memory_limit();
  const double horizon = moving.observed.latest() - setting.model.start;
  Pool<Densities> spaces;
  for (std::size_t k = by_line ? std::min(job.threads(), lines.size()) : 1; k > 0; --k) {
    spaces.add(std::make_unique<Densities>(setting, sets, wanted, populations, horizon, worth));
  }
  const auto task = [&](std::size_t line) {
    spaces.use([&](Densities& densities) { reader.read(lines[line], densities); });
  };
  job.parallel_for(lines.size(), by_line ? work : 0, std::cref(task), true);
  return integrands;
}

}  // namespace hawkes_cumulants::detail

#include "recursion/integrate.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "recursion/mean_rate.hpp"
#include "runtime/pool.hpp"
#include "sources/observed_source.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kUsualPanels = 6;
constexpr double kSmallTable = 32 << 20;  // Bytes. Each thread may have one such of its own.

/// What one sweep at a time works in.
struct Workspace {
  std::unique_ptr<VolterraSolver> solver;
  std::unique_ptr<Integrands> table;
};

/// The sweeps of one job.
struct Sweeps {
  const Observed& observed;
  const ImmigrantIntensity& immigrants;
  Job& job;
  std::size_t count;  ///< Of integrands.
  Integrals& results;

  [[nodiscard]] std::span<Integral> at(std::size_t point) const {
    return {&results.values[point * count], count};
  }

  /// Sweeps for the points [from, to) of a group.
  void run(Workspace& space, const Shifts& group, std::size_t from, std::size_t to,
           Accuracy accuracy) const {
    ObservedSource source(observed, group);
    Integrator integrator(source, *space.table, immigrants,
                          std::span(group.ends).subspan(from, to - from), accuracy);
    const Integral* next = integrator.run(*space.solver, job).data();
    for (std::size_t p = from; p < to; ++p) {
      for (Integral& result : at(group.points[p])) {
        const double coarser = std::exchange(result, *next++).value;
        if (accuracy.refinement > 0) result.compare(std::abs(result.value - coarser));
      }
    }
  }

  void run(Workspace& space, const Shifts& group) const {
    run(space, group, 0, group.points.size(), {job.rtol()});
    const auto needs_refining = [&](const Integral& each) {
      return each.needs_refining(job.rtol());
    };
    for (std::size_t p = 0; p < group.points.size(); ++p) {
      refine(
          job.rtol(), [&] { return std::ranges::any_of(at(group.points[p]), needs_refining); },
          [&](Accuracy finer) { run(space, group, p, p + 1, finer); });
    }
  }
};

}  // namespace

Integrals integrate(const Model& model, const Observed& observed, const TablePlan& plan, Job& job) {
  const double result_bytes =
      3 * plan.integrands * static_cast<double>(observed.points() * sizeof(Integral));
  job.require_memory(plan.bytes + result_bytes, plan.name);
  const std::vector<Shifts> groups = observed.group_points();
  const Workload workload{horizon_of(groups), static_cast<std::size_t>(plan.entries)};
  std::unique_ptr<VolterraSolver> solver = make_solver(*model.network, workload, job);
  double bytes = plan.bytes + plan.entries * (solver->bytes_per_entry() +
                                              ErrorControl::kBytesPerEntry + sizeof(Forcing));
  if (const double workspace = solver->bytes_per_thread(); workspace > 0) {
    bytes += workspace * std::min(static_cast<double>(job.threads()), std::ceil(plan.entries / 32));
  }
  job.require_memory(bytes + result_bytes, plan.name);

  const ImmigrantIntensity immigrants(model, observed.latest(), job, observed.time_scale());
  const auto count = static_cast<std::size_t>(plan.integrands);
  Integrals results{std::vector<Integral>(observed.points() * count)};
  results.sampling_error =
      std::max({observed.sampling_error(), immigrants.sampling_error(), solver->sampling_error()});
  std::optional<ImmigrantIntensity> mean;
  if (plan.against_mean_rate) mean = mean_rate(model, immigrants, observed.times(), job);
  const Sweeps sweeps{observed, mean ? *mean : immigrants, job, count, results};

  // Threads take whole groups if the table is small, and otherwise share each panel's work.
  const double each = kUsualPanels * (plan.work + plan.entries * solver->work_per_entry());
  const double work = each * static_cast<double>(groups.size());
  const bool by_group = groups.size() > 1 && bytes < kSmallTable && Job::is_worth_threads(work) &&
                        bytes * static_cast<double>(job.threads()) < job.memory_limit() / 2;
  {
    Pool<Workspace> spaces;
    for (std::size_t k = by_group ? std::min(job.threads(), groups.size()) : 1; k > 0; --k) {
      if (!solver) solver = make_solver(*model.network, workload, job);
      spaces.add(std::make_unique<Workspace>(Workspace{std::move(solver), plan.make()}));
    }
    const auto task = [&](std::size_t g) {
      spaces.use([&](Workspace& space) { sweeps.run(space, groups[g]); });
    };
    job.parallel_for(groups.size(), by_group ? work : 0, std::cref(task), true);
  }

  results.rectified = has_negative_mean_rate(model, immigrants, observed.latest(), job);
  return results;
}

}  // namespace hawkes_cumulants::detail

#include "recursion/integrate.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "recursion/cumulant_table.hpp"
#include "recursion/mean_rate.hpp"
#include "recursion/tensor_integrator.hpp"
#include "runtime/pool.hpp"
#include "sources/observed_source.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kSmallTable = 32 << 20;  // Bytes. Each thread may have one such of its own.

/// What one sweep at a time works in.
struct Workspace {
  std::unique_ptr<VolterraSolver> solver;
  std::unique_ptr<Integrands> table;
};

class FollowedIntegrator final : public Integrator {
 public:
  FollowedIntegrator(Follower& follower, const Shifts& shifts, ObservedSource& source,
                     CumulantTable& table, const ImmigrantIntensity& immigrants, Accuracy accuracy)
      : Integrator(source, table, immigrants, shifts.ends, accuracy),
        follower_(follower),
        plain_(table) {
    follower.begin(shifts, source);
  }

  std::span<const Integral> run_and_end(VolterraSolver& solver, Job& job) {
    const std::span<const Integral> totals = run(solver, job);
    follower_.end(totals.back(), plain_, solver, control_);
    return totals;
  }

 private:
  Sensitivity weigh(const Panel& panel, const LocalError& error) override {
    error_ = error;
    return Integrator::weigh(panel, error);
  }
  Rest read(const Panel& panel) override {
    follower_.follow(panel, error_, plain_);
    return Integrator::read(panel);
  }

  Follower& follower_;
  CumulantTable& plain_;
  LocalError error_;  ///< Of the step being tried.
};

/// The sweeps of one job.
struct Sweeps {
  const Observed& observed;
  const ImmigrantIntensity& immigrants;
  Job& job;
  const TablePlan& plan;
  std::span<Integral> results;
  Follower* follower;

  [[nodiscard]] std::span<Integral> at(std::size_t point) const {
    return results.subspan(point * plan.integrands(), plan.integrands());
  }

  /// Sweeps for the points [from, to) of a group.
  void run(Workspace& space, const Shifts& group, std::size_t from, std::size_t to,
           Accuracy accuracy) const {
    ObservedSource source(observed, group);
    const std::span<const Time> ends = std::span(group.ends).subspan(from, to - from);
    const auto keep = [&](std::span<const Integral> totals) {
      const Integral* next = totals.data();
      for (std::size_t p = from; p < to; ++p) {
        for (Integral& result : at(group.points[p])) {
          const double coarser = std::exchange(result, *next++).value;
          if (accuracy.refinement > 0) result.compare(std::abs(result.value - coarser));
        }
      }
    };
    auto* plain = dynamic_cast<CumulantTable*>(space.table.get());
    if (auto* tensor = dynamic_cast<TensorTable*>(space.table.get())) {
      keep(TensorIntegrator(source, *tensor, immigrants, ends, accuracy).run(*space.solver, job));
    } else if (follower != nullptr && plain != nullptr && accuracy.refinement == 0) {
      keep(FollowedIntegrator(*follower, group, source, *plain, immigrants, accuracy)
               .run_and_end(*space.solver, job));
    } else {
      keep(Integrator(source, *space.table, immigrants, ends, accuracy).run(*space.solver, job));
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

std::unique_ptr<VolterraSolver> Setting::solver_for(const Workload& workload) {
  std::unique_ptr<VolterraSolver> solver = make_solver(model, workload, job);
  sampling_error = std::max(sampling_error, solver->sampling_error());
  return solver;
}

void integrate(Setting& setting, const Observed& observed, const TablePlan& plan,
               const std::vector<Shifts>& groups, std::span<Integral> results) {
  Job& job = setting.job;
  const auto entries = static_cast<double>(plan.entries());
  const Workload workload{horizon_of(groups), plan.entries()};
  std::unique_ptr<VolterraSolver> solver = setting.solver_for(workload);
  double bytes = plan.bytes + entries * (solver->bytes_per_entry() + ErrorControl::kBytesPerEntry +
                                         sizeof(Forcing));
  if (const double workspace = solver->bytes_per_thread(); workspace > 0) {
    bytes += workspace * std::min(static_cast<double>(job.threads()), std::ceil(entries / 32));
  }
  job.require_memory(bytes + plan.result_bytes, plan.name);

  std::optional<ImmigrantIntensity> mean;
  if (plan.against_mean_rate) {
    mean = mean_rate(setting.model, setting.immigrants, observed.times(), job);
  }
  const Sweeps sweeps{observed, mean ? *mean : setting.immigrants,
                      job,      plan,
                      results,  observed.points() == 1 ? setting.follower : nullptr};

  // Threads take whole groups if the table is small, and otherwise share each panel's work.
  const double each = kUsualPanels * (plan.work + entries * solver->work_per_entry());
  const double work = each * static_cast<double>(groups.size());
  const bool by_group = groups.size() > 1 && bytes < kSmallTable && Job::is_worth_threads(work) &&
                        bytes * static_cast<double>(job.threads()) < job.memory_limit() / 2;
  Pool<Workspace> spaces;
  for (std::size_t k = by_group ? std::min(job.threads(), groups.size()) : 1; k > 0; --k) {
    if (!solver) solver = setting.solver_for(workload);
    spaces.add(std::make_unique<Workspace>(
        Workspace{std::move(solver), plan.make(setting.model.size(), job)}));
  }
  const auto task = [&](std::size_t g) {
    spaces.use([&](Workspace& space) { sweeps.run(space, groups[g]); });
  };
  job.parallel_for(groups.size(), by_group ? work : 0, std::cref(task), true);
}

}  // namespace hawkes_cumulants::detail

#include "sweep/sweep.hpp"

#include <algorithm>
#include <cmath>

namespace hawkes_cumulants::detail {
namespace {

/// Fills the table on one panel.
LocalError attempt(const Panel& panel, const Source& source, Table& table, VolterraSolver& solver) {
  solver.begin(panel.length);
  LocalError local_error = table.fill(panel, source, solver);
  if (!solver.integrates_smoothly()) {
    local_error.within.integrated = local_error.within.pointwise;
    local_error.carried.integrated = local_error.carried.pointwise;
  }
  return local_error;
}

/// The panel's error over what is allowed: infinite if it is too long, and NaN after an overflow.
double judge(const Panel& panel, const LocalError& local_error, Reader& reader) {
  if (std::isinf(local_error.within.pointwise)) return local_error.within.pointwise;
  if (!local_error.finite) return std::nan("");
  const double excess = reader.excess(panel, local_error);
  // A panel that is as good as its noise stands, and the reader counts the error.
  return local_error.carried.pointwise < 4 * local_error.noise ? std::min(excess, 0.5) : excess;
}

}  // namespace

void sweep(Source& source, Table& table, VolterraSolver& solver, Reader& reader, Time end,
           Accuracy accuracy, Job& job) {
  const std::span<const Time> breaks = source.breakpoints();
  const auto intervals = static_cast<std::size_t>(
      std::lower_bound(breaks.begin(), breaks.end(), end) - breaks.begin());
  solver.reset(table.entries(), accuracy.rtol / 100);

  for (std::size_t k = 0; k < intervals; ++k) {
    source.enter(breaks[k]);
    solver.mark_breakpoint(source.breaking());
    const double first_length = std::min(solver.first_panel() / table.enter(source, solver),
                                         reader.first_length(breaks[k]));
    Stepper stepper(breaks[k], k + 1 < intervals ? breaks[k + 1] : end, first_length,
                    accuracy.refinement, solver.longest_delay() > 0);
    const auto progress = [&](double offset) {
      return (static_cast<double>(k) + stepper.progress(offset)) / static_cast<double>(intervals);
    };

    while (!stepper.done()) {
      const Panel panel = stepper.propose(solver.longest());
      const Job::Stage stage(job, progress(panel.offset), progress(panel.offset + panel.length));
      job.advance(0);
      const LocalError local_error = attempt(panel, source, table, solver);
      const double excess = judge(panel, local_error, reader);
      if (!stepper.accept(excess)) continue;
      solver.accept();
      if (!reader.read(panel, local_error)) return;
    }
  }
}

}  // namespace hawkes_cumulants::detail

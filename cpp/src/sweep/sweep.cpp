#include "sweep/sweep.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace hawkes_cumulants::detail {

void sweep(Source& source, Table& table, VolterraSolver& solver, ErrorControl& control,
           Reader& reader, Time end, Job& job) {
  solver.reset(table.entries(), control.solver_tolerance());
  control.reset(table.entries(), solver);

  const std::span<const Time> breakpoints = source.breakpoints();
  const auto intervals =
      static_cast<std::size_t>(std::ranges::lower_bound(breakpoints, end) - breakpoints.begin());
  std::optional<Time> died_out_at;
  for (std::size_t k = 0; k < intervals; ++k) {
    source.enter(breakpoints[k]);
    if (!source.is_joint()) solver.mark_breakpoint(source.breaking());
    const double initial_step = std::min(solver.first_panel() / table.enter(source, solver),
                                         reader.initial_step(breakpoints[k]));
    Stepper stepper(breakpoints[k], k + 1 < intervals ? breakpoints[k + 1] : end, initial_step,
                    control.accuracy().refinement, reader.minimum_step());
    if (intervals == 1 && solver.prepares_for_lengths()) stepper.fit_to_interval();
    const auto progress = [&](double offset) {
      if (!job.reports_progress()) return 0.0;
      return (static_cast<double>(k) + stepper.progress(offset)) / static_cast<double>(intervals);
    };

    while (!stepper.done()) {
      const Panel panel = stepper.propose(solver.longest());
      const Job::Stage stage(job, progress(panel.offset), progress(panel.offset + panel.length));
      job.advance(0);

      solver.begin(panel.length);
      control.begin(panel.length);
      const LocalError error = table.fill(panel, source, solver, control);
      const Sensitivity sensitivity = !error.is_solved() ? Sensitivity{kInfinity}
                                      : !error.finite    ? Sensitivity{std::nan("")}
                                                         : reader.weigh(panel, error);
      if (!stepper.accept(control.error_ratio(error, sensitivity))) continue;

      solver.accept();
      const Rest rest = reader.read(panel);
      control.accept(error, sensitivity);
      if (rest == Rest::nothing) return;
      died_out_at =
          rest == Rest::matters ? std::nullopt : std::optional(died_out_at.value_or(panel.end()));
      if (died_out_at && panel.end() - *died_out_at >= solver.longest_delay()) return;
    }
  }
}

}  // namespace hawkes_cumulants::detail

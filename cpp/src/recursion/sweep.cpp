#include "recursion/sweep.hpp"

#include <algorithm>
#include <cmath>

namespace hawkes_cumulants::detail {
namespace {

/// Fills the table on one panel.
Misfit attempt(const Panel& panel, const Source& source, Table& table, Response& response) {
  response.begin(panel.length);
  Misfit misfit = table.fill(panel, source, response);
  if (!response.integrates_smoothly()) {
    misfit.within.integrated = misfit.within.pointwise;
    misfit.carried.integrated = misfit.carried.pointwise;
  }
  return misfit;
}

/// The panel's error over what is allowed: infinite if it is too long, and NaN after an overflow.
double judge(const Panel& panel, const Misfit& misfit, Reader& reader) {
  if (std::isinf(misfit.within.pointwise)) return misfit.within.pointwise;
  if (!misfit.finite) return std::nan("");
  const double excess = reader.excess(panel, misfit);
  // A panel that is as good as its noise stands, and the reader counts the error.
  return misfit.carried.pointwise < 4 * misfit.noise ? std::min(excess, 0.5) : excess;
}

}  // namespace

void sweep(Source& source, Table& table, Response& response, Reader& reader, Time end,
           Accuracy accuracy, Job& job) {
  const std::span<const Time> breaks = source.breaks();
  const auto stretches = static_cast<std::size_t>(
      std::lower_bound(breaks.begin(), breaks.end(), end) - breaks.begin());
  response.reset(table.entries(), accuracy.rtol / 100);

  for (std::size_t k = 0; k < stretches; ++k) {
    source.enter(breaks[k]);
    response.mark_break(source.breaking());
    const double first_length = std::min(response.first_panel() / table.enter(source, response),
                                         reader.first_length(breaks[k]));
    Stepper stepper(breaks[k], k + 1 < stretches ? breaks[k + 1] : end, first_length,
                    accuracy.refinement, response.echo() > 0);
    const auto progress = [&](double offset) {
      return (static_cast<double>(k) + stepper.progress(offset)) / static_cast<double>(stretches);
    };

    while (!stepper.done()) {
      const Panel panel = stepper.propose(response.longest());
      const Job::Stage stage(job, progress(panel.offset), progress(panel.offset + panel.length));
      job.advance(0);
      const Misfit misfit = attempt(panel, source, table, response);
      const double excess = judge(panel, misfit, reader);
      if (!stepper.accept(excess)) continue;
      response.accept();
      if (!reader.read(panel, misfit)) return;
    }
  }
}

}  // namespace hawkes_cumulants::detail

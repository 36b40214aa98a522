#include "adjoint/tape.hpp"

#include <algorithm>
#include <cmath>

#include "sources/observed_source.hpp"

namespace hawkes_cumulants::detail::adjoint {
namespace {

constexpr double kDiedOut = 1e-16;  // Of a share that is faint already.
constexpr double kOtherTables = 5;  // Besides the pages: two going backward, and three forward.

/// With a constant immigrant intensity only the derivative in time, which is Σ ν M at the start,
/// asks for the digits of small moments. Any other immigrant intensity may be strong just where
/// they are small.
double faint_share(const Problem& problem) {
  if (problem.model.regime == Regime::stationary) return 1e-3;
  return problem.immigrants.is_constant() ? 1e-12 : 0;
}

}  // namespace

Tape::Tape(const Problem& problem, std::size_t copies, Job& job)
    : problem_(problem),
      job_(job),
      table_(problem.sets, problem.whole(), problem.model.size(), job),
      faint_(faint_share(problem)),
      moments_(problem.whole() * problem.model.size(),
               {"the gradient, which keeps the whole sweep,", kOtherTables * problem.table_bytes(),
                static_cast<double>(copies)},
               job) {}

ErrorEstimate Tape::record(const Point& point, VolterraSolver& solver, Accuracy accuracy) {
  ObservedSource source(problem_.observed, point.shifts);
  source_ = &source;
  solver_ = &solver;
  end_ = -point.start();
  moments_.clear();
  checkpoints_.clear();
  before_start_.assign(problem_.sets.size() * problem_.model.size(), 0);
  peaks_.assign(problem_.sets.size(), 0);
  masses_ = peaks_;
  share_ = 1;

  // If the moments jump where the model starts, one more instant shows what they jump to.
  const bool jumps = std::ranges::binary_search(source.breakpoints(), end_);
  const double instant = 0x1p-80 * end_.high + 1e-300;
  ErrorControl control(Norm::pointwise, accuracy, problem_.sets.order());
  sweep(source, table_, solver, control, *this, jumps ? end_ + instant : end_, job_);
  ErrorEstimate estimate{1, control.truncation()};
  control.complete(estimate);
  return estimate;
}

double Tape::initial_step(Time /*interval_start*/) const {
  return kInitialStep / fastest_rate(problem_.sets, *source_, *solver_);
}

double Tape::sensitivity() const {
  return share_ < faint_ ? kTailSensitivity * share_ / faint_ : kTailSensitivity;
}

Sensitivity Tape::weigh(const Panel& panel, const LocalError& /*error*/) {
  if (panel.interval_start >= end_) return {0, 0};
  // The derivative in time reads the moments at the very end, where no error cancels.
  return {0, (panel.last && panel.interval_end == end_ ? 100 : 1) * sensitivity()};
}

Rest Tape::read(const Panel& panel) {
  const std::span<const Samples> moments = table_.moment(1, problem_.whole());
  if (panel.interval_start < end_) {
    std::ranges::copy(moments, moments_.append(panel).begin());
    checkpoints_.push_back({-panel.end(), panel.last, sensitivity()});
  }
  if (panel.interval_end < end_) return Rest::matters;
  if (!panel.last) {
    share_ = share_left(panel);
    const bool matters = share_ > kDiedOut * faint_ || source_->breakpoints().back() == end_;
    return matters ? Rest::matters : Rest::died_out;
  }

  double* value = &before_start_[problem_.model.size()];
  for (const Samples& moment : moments) {
    const double last = dot(panel_rule().at_end, moment);
    *value++ = std::abs(last) > kNegligible ? last : 0;
  }
  return Rest::matters;
}

/// A faint tail may last long enough to hold much of the integral.
double Tape::share_left(const Panel& panel) {
  const double age = (panel.end() - source_->breakpoints().front()).high;
  double share = 0;
  for (std::size_t set = 1; set < peaks_.size(); ++set) {
    const Fit measured = fit(table_.moment(set));
    peaks_[set] = std::max(peaks_[set], measured.size);
    masses_[set] += measured.size * panel.length;
    if (measured.end <= kNegligible) continue;
    share = std::max({share, measured.end / peaks_[set], measured.end * age / masses_[set]});
  }
  return share;
}

}  // namespace hawkes_cumulants::detail::adjoint

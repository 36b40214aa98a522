#include "adjoint/tape.hpp"

#include <algorithm>
#include <cmath>

#include "sources/observed_source.hpp"

namespace hawkes_cumulants::detail::adjoint {
namespace {

constexpr double kDiedOut = 1e-16;  // Of a share that is faint already.
constexpr double kOtherTables = 5;  // Besides the pages: two going backward, and three forward.

// The derivative in time reads the moments at the very end, where no error cancels.
constexpr double kEndOverWithin = 100;

// The derivatives by a rise read the lower moments just after a breakpoint, and err by up to a
// fiftieth of their tails.
constexpr double kReadingOverWithin = 10;

// Where a step is only integrated, its tails reach the derivatives at under a hundredth of
// kTailSensitivity.
constexpr double kIntegratedOverWithin = 1.0 / 20;

/// With a constant immigrant intensity only the derivative in time, which is Σ ν M at the start,
/// asks for the digits of small moments. Any other immigrant intensity may be strong just where
/// they are small.
double faint_share(const Problem& problem) {
  if (problem.model.regime == Regime::stationary) return 1e-3;
  return problem.immigrants.is_constant() ? 1e-12 : 0;
}

Fit fit_of(const Problem& problem, std::span<const Samples> moment) {
  return problem.model.atoms ? fit(moment, problem.model.atoms->probabilities) : fit(moment);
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

void Tape::rewind(const Point& point, const Source& source) {
  source_ = &source;
  end_ = -point.start();
  moments_.clear();
  checkpoints_.clear();
  before_start_.assign(problem_.sets.size() * problem_.model.size(), 0);
  peaks_.assign(problem_.sets.size(), 0);
  masses_ = peaks_;
  share_ = 1;
}

bool Tape::jumps_at_start() const {
  return std::ranges::binary_search(source_->breakpoints(), end_);
}

double Tape::instant() const { return 0x1p-80 * end_.high + 1e-300; }

void Tape::begin(const Shifts& shifts, const Source& source) {
  followed_ = {problem_.point(shifts), {1}};
  rewind(followed_->point, source);
  if (jumps_at_start()) followed_.reset();
}

void Tape::follow(const Panel& panel, const LocalError& error, const CumulantTable& table) {
  if (!followed_) return;
  double& truncation = followed_->relative.truncation;
  truncation = std::max(truncation, error_of(panel, error, table));
  if (!(truncation <= job_.rtol())) return followed_.reset();
  keep(panel, table);
  last_ = panel;
}

/// What a step of the cumulant's sweep leaves in the derivatives. Its error control has discounted
/// rounding by another tolerance, so the tails are taken as they are.
double Tape::error_of(const Panel& panel, const LocalError& error,
                      const CumulantTable& table) const {
  double carried = error.carried.pointwise;
  for (std::size_t set = 1; set < problem_.sets.size(); ++set) {
    const Fit measured = fit_of(problem_, table.moment(set));
    carried = std::max(carried, measured.tail / (measured.end + kNegligible));
  }
  // The derivative in time reads the moments wherever the immigrant intensity has a step.
  if (problem_.steps.size() <= 1) carried *= kIntegratedOverWithin;
  return sensitivity() * std::max(carried, kReadingOverWithin * tail_at_reading(panel, table));
}

/// The worst relative tail among the lower moments, if the step follows a breakpoint.
double Tape::tail_at_reading(const Panel& panel, const CumulantTable& table) const {
  double worst = 0;
  for (std::size_t set = 1; panel.offset == 0 && set < problem_.whole(); ++set) {
    const Fit measured = fit_of(problem_, table.moment(set));
    worst = std::max(worst, measured.tail / (measured.size + kNegligible));
  }
  return worst;
}

void Tape::end(const Integral& value, CumulantTable& table, VolterraSolver& solver,
               ErrorControl& control) {
  if (!followed_) return;
  ErrorEstimate& relative = followed_->relative;
  control.complete(relative);
  if (checkpoints_.empty() || last_.end() < end_) {
    // The cumulant has died out sooner than the tape would, and the rest is all error.
    relative.truncation = std::max(relative.truncation, sensitivity());
    if (!(relative.truncation <= job_.rtol())) followed_.reset();
    return;
  }
  if (shows_start(value, table)) return;

  // The solver's states are far more exact than the ends of the polynomials.
  const Panel beyond{last_.interval_start, kInfinity, last_.offset + last_.length, instant(),
                     false};
  solver.begin(beyond.length);
  control.begin(beyond.length);
  const LocalError error = table.fill(beyond, *source_, solver, control);
  error.is_solved() && error.finite ? keep_before_start(table) : followed_.reset();
}

/// Whether the last step's polynomials give the derivative in time, which holds Σ ν M at the start.
/// Where that is far below its scale, it is still held to the standard of any other step.
bool Tape::shows_start(const Integral& value, const CumulantTable& table) const {
  if (problem_.steps.empty()) return true;
  const std::span<const Samples> whole = table.moment(problem_.whole());
  double error = 0;
  double size = 0;
  for (std::size_t j = 0; j < whole.size(); ++j) {
    const double rate = std::abs(problem_.steps[0].rises[j]);
    error += kTailSensitivity * rate * tail(whole[j]);
    size += rate * std::abs(before_start(problem_.whole(), j));
  }
  return error <= job_.rtol() * std::min(size, problem_.time_scale(value) / kEndOverWithin);
}

ErrorEstimate Tape::record(const Point& point, VolterraSolver& solver, Accuracy accuracy) {
  ObservedSource source(problem_.observed, point.shifts);
  rewind(point, source);
  solver_ = &solver;

  // If the moments jump where the model starts, one more instant shows what they jump to.

  ErrorControl control(Norm::pointwise, accuracy, problem_.sets.order());
  sweep(source, table_, solver, control, *this, jumps_at_start() ? end_ + instant() : end_, job_);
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

Sensitivity Tape::weigh(const Panel& panel, const LocalError& error) {
  if (panel.interval_start >= end_) return {0, 0};
  // The second leaves out what is only rounding.
  const double at_reading = std::min(tail_at_reading(panel, table_), error.within.pointwise);
  return {kReadingOverWithin * sensitivity() * at_reading,
          (panel.last && panel.interval_end == end_ ? kEndOverWithin : 1) * sensitivity()};
}

Rest Tape::read(const Panel& panel) { return keep(panel, table_); }

Rest Tape::keep(const Panel& panel, const CumulantTable& table) {
  if (panel.interval_start < end_) {
    std::ranges::copy(table.moment(1, problem_.whole()), moments_.append(panel).begin());
    checkpoints_.push_back({-panel.end(), panel.last, sensitivity()});
  }
  if (panel.interval_end < end_) return Rest::matters;
  if (!panel.last) {
    share_ = share_left(panel, table);
    const bool matters = share_ > kDiedOut * faint_ || source_->breakpoints().back() == end_;
    return matters ? Rest::matters : Rest::died_out;
  }
  keep_before_start(table);
  return Rest::matters;
}

void Tape::keep_before_start(const CumulantTable& table) {
  double* value = &before_start_[problem_.model.size()];
  for (const Samples& moment : table.moment(1, problem_.whole())) {
    const double last = dot(panel_rule().at_end, moment);
    *value++ = std::abs(last) > kNegligible ? last : 0;
  }
}

/// A faint tail may last long enough to hold much of the integral.
double Tape::share_left(const Panel& panel, const CumulantTable& table) {
  const double age = (panel.end() - source_->breakpoints().front()).high;
  double share = 0;
  for (std::size_t set = 1; set < peaks_.size(); ++set) {
    const Fit measured = fit_of(problem_, table.moment(set));
    peaks_[set] = std::max(peaks_[set], measured.size);
    masses_[set] += measured.size * panel.length;
    if (measured.end <= kNegligible) continue;
    share = std::max({share, measured.end / peaks_[set], measured.end * age / masses_[set]});
  }
  return share;
}

}  // namespace hawkes_cumulants::detail::adjoint

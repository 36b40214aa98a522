#include "adjoint/tape.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "sources/observed_source.hpp"
#include "sweep/resample.hpp"

namespace hawkes_cumulants::detail::adjoint {
namespace {

constexpr double kFirstOnTape = 8;  // Its length, in units of the table's shortest time.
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
      copies_(copies),
      job_(job),
      table_(problem.sets, problem.whole(), problem.model.size(), job),
      faint_(faint_share(problem)) {}

void Tape::record(const Point& point, VolterraSolver& solver) {
  ObservedSource source(problem_.observed, point.shifts);
  source_ = &source;
  solver_ = &solver;
  end_ = -point.start();
  leaves_.clear();
  before_start_.assign(problem_.sets.size() * problem_.model.size(), 0);
  peaks_.assign(problem_.sets.size(), 0);
  share_ = 1;

  // If the moments jump where the model starts, one more instant shows what they jump to.
  const bool jumps =
      std::binary_search(source.breakpoints().begin(), source.breakpoints().end(), end_);
  const Time instant = 4 * std::numeric_limits<Time>::epsilon() * end_ + 1e-300;
  sweep(source, table_, solver, *this, jumps ? end_ + instant : end_, {job_.rtol()}, job_);
}

double Tape::first_length(Time /*interval_start*/) const {
  return kFirstOnTape / fastest_rate(problem_.sets, *source_, *solver_);
}

double Tape::tolerance() const {
  return share_ < faint_ ? std::min(kLoosest, problem_.tolerance * faint_ / share_)
                         : problem_.tolerance;
}

double Tape::excess(const Panel& panel, const LocalError& local_error) {
  if (panel.interval_start >= end_) return 0;
  // The derivative in time reads the moments at the very end, where no error cancels.
  const double strictness = panel.last && panel.interval_end == end_ ? 100 : 1;
  return local_error.carried.pointwise / std::max(kTightest, tolerance() / strictness);
}

bool Tape::read(const Panel& panel, const LocalError& /*local_error*/) {
  if (panel.interval_start < end_) keep(panel);
  if (panel.interval_end < end_) return true;
  if (!panel.last) {
    share_ = share_left();
    return share_ > kDiedOut * faint_ || source_->breakpoints().back() == end_;
  }
  static const Samples at_end = interpolation_weights(1);
  double* value = &before_start_[problem_.model.size()];
  for (const Samples& moment : table_.moment(1, problem_.whole())) {
    const double last = dot(at_end, moment);
    *value++ = std::abs(last) > kNegligible ? last : 0;
  }
  return true;
}

void Tape::keep(const Panel& panel) {
  const std::span<const Samples> moments = table_.moment(1, problem_.whole());
  const std::size_t page = leaves_.size();
  if (page == pages_.size()) {
    const double tables = static_cast<double>(page + 1) + kOtherTables;
    job_.require_memory(static_cast<double>(copies_) * tables * problem_.table_bytes(),
                        "the gradient, which keeps the whole sweep,");
    pages_.emplace_back(moments.size());
  }
  std::copy(moments.begin(), moments.end(), pages_[page].data());
  const Time end =
      panel.last ? panel.interval_end : panel.interval_start + (panel.offset + panel.length);
  leaves_.push_back({-end, -(panel.interval_start + panel.offset), panel.last, tolerance(), page});
}

double Tape::share_left() {
  double share = 0;
  for (std::size_t set = 1; set < peaks_.size(); ++set) {
    const Fit measured = fit(table_.moment(set));
    peaks_[set] = std::max(peaks_[set], measured.size);
    if (measured.end > kNegligible) share = std::max(share, measured.end / peaks_[set]);
  }
  return share;
}

const Tape::Leaf* Tape::after(Time time) const {
  const auto leaf = std::partition_point(leaves_.begin(), leaves_.end(),
                                         [&](const Leaf& each) { return each.from > time; });
  return leaf != leaves_.end() && time < leaf->to ? &*leaf : nullptr;
}

void Tape::play(const Leaf& leaf, const Panel& panel, std::span<Samples> moments) const {
  const Time length = leaf.to - leaf.from;
  resample(pages_[leaf.page].data(), static_cast<double>(-panel.since(leaf.to) / length),
           static_cast<double>(panel.short_of(leaf.to) / length), moments);
}

}  // namespace hawkes_cumulants::detail::adjoint

#include "recursion/integrator.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

// A sweep ends once its roots have fallen this far below their peaks, and the rest of each integral
// is this small a part of the tolerance: a heavy tail may hold far more than is forecast.
constexpr double kDiedOut = 1e-13;
constexpr double kRestLeftOut = 1e-7;
constexpr double kRestOverForecast = 100;  // As it is counted in the error.

constexpr double kPartialGain = 1.0 / 16;  // Integrating P_16 part of the way leaves under 1/100.

constexpr std::size_t kTrialPoints = 4;

/// The integrals of P_n(2x − 1) from 0 to u.
Samples legendre_integrals(double u) {
  const double x = 2 * u - 1;
  Samples integrals{};
  integrals[0] = u;
  double before = 0;  // The derivatives P′_{n−1} and P′_n, which keep their digits near u = 0.
  double slope = 1;
  for (std::size_t k = 1; k < kNodes; ++k) {
    const auto n = static_cast<double>(k);
    integrals[k] = 2 * u * (u - 1) * slope * (1 / (n * (n + 1)));
    before = std::exchange(slope, (2 * n + 1) / n * x * slope - (n + 1) / n * before);
  }
  return integrals;
}

}  // namespace

Integrator::Integrator(ObservedSource& source, Integrands& table,
                       const ImmigrantIntensity& immigrants, std::span<const Time> ends,
                       Accuracy accuracy)
    : source_(source),
      table_(table),
      immigrants_(immigrants),
      ends_(ends),
      control_(Norm::integral, accuracy, table.order()),
      count_(table.integrands()),
      totals_(ends.size() * count_),
      shares_(totals_.size()),
      sizes_(count_) {
  for (const Ladder& ladder : source.ladders()) ladders_.emplace_back(ladder, totals_.size());
}

std::span<const Integral> Integrator::run(VolterraSolver& solver, Job& job) {
  job_ = &job;
  sweep(source_, table_, solver, control_, *this, ends_.back(), job);
  for (Integral& total : totals_) {
    control_.complete(total);
    total.rounding += immigrants_.error() * total.scale;
  }
  const double left_out = has_died_out() ? kRestOverForecast * largest_remainder_ : 0;
  for (std::size_t n = open_ * count_; n < totals_.size(); ++n) {
    totals_[n].truncation += left_out * totals_[n].scale;
  }
  for (const LadderSums& ladder : ladders_) ladder.correct(totals_);
  return totals_;
}

/// An integral that ends soon after a breakpoint is small, and needs a panel of its own size.
double Integrator::initial_step(Time interval_start) const {
  return (*std::ranges::upper_bound(ends_, interval_start) - interval_start).high;
}

void Integrator::share_constant(const Panel& panel, const LocalError& error) {
  const PanelRule& rule = panel_rule();
  const std::span<const double> rates = immigrants_.constant();
  std::size_t whole_from = open_;
  for (const Time end = panel.end(); whole_from < ends_.size() && ends_[whole_from] < end;)
    ++whole_from;

  for (std::size_t k = 0; k < count_; ++k) {
    const std::span<const Samples> moment = table_.integrand(k);
    Samples sum{};
    Samples magnitude{};
    for (std::size_t j = 0; j < rates.size(); ++j) {
      const double weight = rates[j] * panel.length;
      for (std::size_t i = 0; i < kNodes; ++i) {
        sum[i] += weight * moment[j][i];
        magnitude[i] += weight * std::abs(moment[j][i]);
      }
    }
    const Fit own = fit({&sum, 1});
    const std::size_t entry = table_.entry_of(k);
    const bool is_rounding = control_.is_rounding(own, entry, immigrants_.peak() * panel.length);
    const auto share_of = [&](double value, double scale, double tail, double relative) {
      return Integral{{scale, std::max(is_rounding ? 0 : tail, relative * scale),
                       std::max(is_rounding ? tail : 0, control_.rounding(entry) * scale)},
                      value};
    };
    const Integral whole = share_of(dot(rule.weights, sum), dot(rule.weights, magnitude),
                                    own.tail * own.gain, error.within.integral);
    for (std::size_t p = whole_from; p < ends_.size(); ++p) shares_[p * count_ + k] = whole;
    if (whole_from == open_) continue;

    const Samples sum_series = detail::apply(rule.to_legendre, sum);
    const Samples magnitude_series = detail::apply(rule.to_legendre, magnitude);
    for (std::size_t p = open_; p < whole_from; ++p) {
      const double part = std::max(0.0, -panel.since(ends_[p]).high / panel.length);
      const Samples weights = legendre_integrals(part);
      const double value = dot(weights, sum_series);
      shares_[p * count_ + k] =
          share_of(value, std::max(std::abs(value), dot(weights, magnitude_series)),
                   own.tail * std::min(part, kPartialGain), error.within.pointwise * kPartialGain);
    }
  }
}

std::pair<Time, Time> Integrator::range_of(const Panel& panel, std::size_t point) const {
  // The immigrant intensity of a stationary model is constant.
  if (std::isinf(ends_[point].high)) return {0, panel.length};
  const Time from = std::max<Time>(0, panel.short_of(ends_[point]));
  return {from, std::max(from, -panel.since(ends_[point]))};
}

void Integrator::share(const Panel& panel, const LocalError& error) {
  for (std::size_t k = 0; k < count_; ++k) sizes_[k] = control_.size(table_.entry_of(k));
  immigrants_.is_constant() ? share_constant(panel, error)
                            : share_weighted(panel, error, first_shared_);
}

/// The most that a point's integral could still gain, for each unit of the integrand's size, if
/// that no longer grows. In the stationary regime, what has lasted so long may last a few times
/// more.
double Integrator::still_to_come(const Panel& panel, std::size_t point) const {
  const double left = std::isinf(ends_[point].high)
                          ? 8 * (panel.end() - source_.breakpoints().front()).high
                          : panel.short_of(ends_[point]).high;
  return immigrants_.peak() * std::max(left, 0.0);
}

/// Where each point has weights of its own, a few show most of the steps that will not stand.
Sensitivity Integrator::weigh(const Panel& panel, const LocalError& error) {
  if (!immigrants_.is_constant() && ends_.size() - open_ > 4 * kTrialPoints) {
    const Sensitivity trial = weigh_from(ends_.size() - kTrialPoints, panel, error);
    if (!(control_.error_ratio(error, trial) <= 1)) return trial;
  }
  return weigh_from(open_, panel, error);
}

Sensitivity Integrator::weigh_from(std::size_t first, const Panel& panel, const LocalError& error) {
  first_shared_ = first;
  tried_ = error;
  share(panel, error);

  double own = 0;
  largest_remainder_ = 0;
  for (std::size_t p = first; p < ends_.size(); ++p) {
    const double to_come = still_to_come(panel, p);
    for (std::size_t k = 0; k < count_; ++k) {
      const Integral& share = shares_[p * count_ + k];
      const double scale = totals_[p * count_ + k].scale + share.scale + kSmallestError;
      if (!std::isfinite(scale + share.truncation)) return {std::nan("")};
      own = std::max(own, share.truncation / scale);
      largest_remainder_ = std::max(largest_remainder_, sizes_[k] * to_come / scale);
    }
  }
  if (may_rise(panel)) largest_remainder_ = kInfinity;
  // A second attempt trusts no forecast.
  return {own, control_.accuracy().refinement > 0 ? 1 : std::min(1.0, largest_remainder_)};
}

bool Integrator::may_rise(const Panel& panel) const {
  return panel.interval_start < source_.last_rise() && panel.interval_end < ends_.back();
}

Rest Integrator::read(const Panel& panel) {
  if (first_shared_ > open_) weigh_from(open_, panel, tried_);  // It stood only for its size.
  for (std::size_t n = open_ * count_; n < totals_.size(); ++n) {
    totals_[n].value += shares_[n].value;
    totals_[n].scale += shares_[n].scale;
    totals_[n].truncation += shares_[n].truncation + control_.truncation() * shares_[n].scale;
    totals_[n].rounding += shares_[n].rounding;
  }
  for (LadderSums& ladder : ladders_) ladder.add(panel, std::span(shares_).subspan(open_ * count_));
  for (const Time end = panel.end(); open_ < ends_.size() && ends_[open_] <= end;) ++open_;
  const bool died_out = has_died_out();
  last_remainder_ = largest_remainder_;
  return open_ == ends_.size() ? Rest::nothing : died_out ? Rest::died_out : Rest::matters;
}

bool Integrator::has_died_out() const {
  // Under a heavy tail, a remainder that grows may be infinite, however small it is so far.
  const bool grows = !(largest_remainder_ <= last_remainder_ && last_remainder_ < kInfinity);
  if (grows && std::ranges::any_of(source_.ladders(), &Ladder::is_of_tail)) return false;
  return largest_remainder_ <= kRestLeftOut * control_.accuracy().rtol && roots_have_died_out();
}

bool Integrator::roots_have_died_out() const {
  for (std::size_t k = 0; k < table_.roots(); ++k) {
    const std::size_t root = table_.root(k);
    if (!(control_.size(root) <= kDiedOut * control_.peak(root))) return false;
  }
  return true;
}

}  // namespace hawkes_cumulants::detail

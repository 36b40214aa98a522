#include "recursion/integrator.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "runtime/buffer.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

// A sweep ends once its roots have fallen this far below their peaks, and the rest of each integral
// is this small a part of the tolerance: a heavy tail may hold far more than is forecast.
constexpr double kDiedOut = 1e-13;
constexpr double kRestLeftOut = 1e-7;
constexpr double kRestOverForecast = 100;  // As it is counted in the error.

constexpr double kPartialGain = 1.0 / 16;  // Integrating P_16 part of the way leaves under 1/100.

constexpr std::size_t kWeightsAtOnce = 1024;  // They fit the second cache.
constexpr std::size_t kTrialPoints = 4;
constexpr double kPassedOver =
    0.04;  // Of a step's tolerance: too little to keep steps from growing.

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

/// An integrand, summed over the neurons that have one component of ν, each times its factor.
struct Loaded {
  Samples sum{};
  Samples magnitude{};
  double truncation = 0;  ///< The tails, apart from those
  double rounding = 0;    ///< that are only rounding.
};

void load(std::span<const Samples> moment, std::size_t entry, const ImmigrantIntensity& immigrants,
          const ErrorControl& control, std::span<Loaded> loaded) {
  std::ranges::fill(loaded, Loaded{});
  for (const auto& [component, neuron, factor] : immigrants.loads()) {
    Loaded& own = loaded[component];
    for (std::size_t i = 0; i < kNodes; ++i) {
      own.sum[i] += factor * moment[neuron][i];
      own.magnitude[i] += std::abs(factor * moment[neuron][i]);
    }
    const Fit part = fit({&moment[neuron], 1});
    (control.is_rounding(part, entry) ? own.rounding : own.truncation) +=
        std::abs(factor) * part.tail;
  }
}

/// With the weights of each component. The integrand has at least the `relative` errors.
Integral integral_of(std::span<const Loaded> loaded, const Samples* plain, const Samples* absolute,
                     const ImmigrantIntensity& immigrants, const ErrorEstimate& relative) {
  Integral share;
  double inherited = 0;
  for (std::size_t c = 0; c < loaded.size(); ++c) {
    const double scale = dot(absolute[c], loaded[c].magnitude);
    if (immigrants.is_error(c)) {
      inherited += std::abs(scale);
      continue;
    }
    const double mass = std::accumulate(absolute[c].begin(), absolute[c].end(), 0.0);
    share.value += dot(plain[c], loaded[c].sum);
    share.scale += scale;
    share.truncation += mass * loaded[c].truncation;
    share.rounding += mass * loaded[c].rounding;
  }
  share.scale = std::max(share.scale, std::abs(share.value));
  share.truncation = std::max(share.truncation, relative.truncation * share.scale);
  share.rounding = std::max(share.rounding, relative.rounding * share.scale) + inherited;
  return share;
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

/// A point passes over a panel that could add only a little of what one step may err by.
std::vector<std::size_t> Integrator::points_that_gain(const Panel& panel, std::size_t first) {
  std::vector<std::size_t> points;
  const bool may_pass = ends_.size() > 1 && ladders_.empty();
  std::vector<double> bounds(may_pass ? count_ : 0);
  for (std::size_t k = 0; k < bounds.size(); ++k) {
    for (const Samples& own : table_.integrand(k)) bounds[k] += magnitude(own);
    bounds[k] *= 2 * immigrants_.peak() * panel.length;  // The peaks may lie between the nodes.
  }
  const double allowed = kPassedOver / control_.error_ratio({}, {1, 0});
  for (std::size_t p = first; p < ends_.size(); ++p) {
    bool passes = may_pass;
    for (std::size_t k = 0; k < count_ && passes; ++k) {
      shares_[p * count_ + k] = {{0, bounds[k]}};
      passes = bounds[k] <= allowed * totals_[p * count_ + k].scale;
    }
    if (!passes) points.push_back(p);
  }
  return points;
}

/// The neurons are summed over first, so that a point costs no more than ν has components.
void Integrator::share_weighted(const Panel& panel, const LocalError& error, std::size_t first) {
  const std::vector<std::size_t> all = points_that_gain(panel, first);
  const std::size_t components = immigrants_.components();
  const std::size_t at_once = std::min(kWeightsAtOnce / components + 1, all.size());
  const Buffer<Samples> plain(at_once * components);
  const Buffer<Samples> absolute(plain.size());
  std::vector<Loaded> loaded(components);
  for (std::size_t done = 0; done < all.size(); done += at_once) {
    job_->poll();
    const auto points = std::span(all).subspan(done, std::min(at_once, all.size() - done));
    for (std::size_t p = 0; p < points.size(); ++p) {
      const auto [from, to] = range_of(panel, points[p]);
      immigrants_.component_weights(from, to, panel.length, {&plain[p * components], components},
                                    {&absolute[p * components], components});
    }
    for (std::size_t k = 0; k < count_; ++k) {
      const std::size_t entry = table_.entry_of(k);
      load(table_.integrand(k), entry, immigrants_, control_, loaded);
      for (std::size_t p = 0; p < points.size(); ++p) {
        shares_[points[p] * count_ + k] =
            integral_of(loaded, &plain[p * components], &absolute[p * components], immigrants_,
                        {0, error.within.pointwise, control_.rounding(entry)});
      }
    }
  }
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

#include "recursion/integrator.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kLoosest = 1e-4;    // No entry gets worse than this, however little it matters.
constexpr double kTightest = 2e-14;  // The noise of a panel is just below.
constexpr double kDiedOut = 1e-13;
constexpr double kPartialGain = 1.0 / 16;  // Integrating P_16 part of the way leaves under 1/100.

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

Integrator::Integrator(Integrands& table, const VolterraSolver& solver,
                       const ImmigrantIntensity& immigrants, std::span<const Time> ends,
                       Accuracy accuracy)
    : table_(table),
      solver_(solver),
      immigrants_(immigrants),
      ends_(ends),
      accuracy_(accuracy),
      count_(table.integrands()),
      totals_(ends.size() * count_),
      shares_(totals_.size()),
      sizes_(count_),
      root_peaks_(table.roots()) {}

/// An integral that ends soon after a break is small, and needs a panel of its own size.
double Integrator::first_length(Time interval_start) const {
  return static_cast<double>(*std::upper_bound(ends_.begin(), ends_.end(), interval_start) -
                             interval_start);
}

void Integrator::share_constant(const Panel& panel, const LocalError& local_error) {
  const PanelRule& rule = panel_rule();
  const std::span<const double> rates = immigrants_.constant();
  std::size_t whole_from = open_;
  while (whole_from < ends_.size() && panel.short_of(ends_[whole_from]) < 0) ++whole_from;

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
    Integral whole{dot(rule.weights, sum), dot(rule.weights, magnitude)};
    whole.error = std::max(own.tail * own.gain, local_error.within.integrated * whole.scale);
    for (std::size_t p = whole_from; p < ends_.size(); ++p) shares_[p * count_ + k] = whole;
    if (whole_from == open_) continue;

    const Samples sum_series = detail::apply(rule.to_legendre, sum);
    const Samples magnitude_series = detail::apply(rule.to_legendre, magnitude);
    for (std::size_t p = open_; p < whole_from; ++p) {
      const double part = std::max(0.0, static_cast<double>(-panel.since(ends_[p])) / panel.length);
      const Samples weights = legendre_integrals(part);
      Integral& share = shares_[p * count_ + k];
      share.value = dot(weights, sum_series);
      share.scale = std::max(std::abs(share.value), dot(weights, magnitude_series));
      share.error = own.tail * std::min(part, kPartialGain) +
                    local_error.within.pointwise * kPartialGain * share.scale;
    }
  }
}

void Integrator::share_weighted(const Panel& panel, const LocalError& local_error) {
  std::vector<Samples> plain(immigrants_.constant().size());
  std::vector<Samples> absolute(plain.size());
  for (std::size_t p = open_; p < ends_.size(); ++p) {
    const bool anywhere =
        std::isinf(ends_[p]);  // The immigrant intensity of a stationary model is constant.
    const Time from = anywhere ? 0 : std::max<Time>(0, panel.short_of(ends_[p]));
    const Time to = anywhere ? panel.length : std::max(from, -panel.since(ends_[p]));
    immigrants_.weights(from, to, panel.length, plain, absolute);
    table_.integrate({plain, absolute}, local_error, {&shares_[p * count_], count_});
  }
}

/// The most that a point's integral could still gain, for each unit of the integrand's size, if
/// that no longer grows. In the stationary regime, what has lasted so long may last a few times
/// more.
double Integrator::still_to_come(const Panel& panel, std::size_t point) const {
  const double left = std::isinf(ends_[point]) ? 8 * (panel.offset + panel.length)
                                               : static_cast<double>(panel.short_of(ends_[point]));
  return immigrants_.peak() * std::max(left, 0.0);
}

double Integrator::excess(const Panel& panel, const LocalError& local_error) {
  table_.measure(sizes_);
  const bool simple = immigrants_.is_constant() && !table_.integrand(0).empty();
  simple ? share_constant(panel, local_error) : share_weighted(panel, local_error);

  double own = 0;
  largest_remainder_ = 0;
  for (std::size_t p = open_; p < ends_.size(); ++p) {
    const double to_come = still_to_come(panel, p);
    for (std::size_t k = 0; k < count_; ++k) {
      const Integral& share = shares_[p * count_ + k];
      const double scale = totals_[p * count_ + k].scale + share.scale + kNegligible;
      if (!std::isfinite(scale + share.error)) return std::nan("");
      own = std::max(own, share.error / scale);
      largest_remainder_ = std::max(largest_remainder_, sizes_[k] * to_come / scale);
    }
  }
  // After a later break, anything may come. A second attempt trusts no forecast.
  if (panel.interval_end < ends_.back()) largest_remainder_ = kInfinity;
  const double matters = accuracy_.refinement > 0 ? 1 : std::min(1.0, largest_remainder_);

  const double budget = accuracy_.rtol / (6 + 3 * static_cast<double>(panels_));
  const double allowed = std::max(kTightest, std::ldexp(budget, -4 * accuracy_.refinement));
  const double carried = local_error.carried.integrated;
  return std::max({own / allowed, carried * matters / allowed, carried / kLoosest});
}

bool Integrator::read(const Panel& panel, const LocalError& local_error) {
  for (std::size_t n = open_ * count_; n < totals_.size(); ++n) {
    totals_[n].value += shares_[n].value;
    totals_[n].scale += shares_[n].scale;
    totals_[n].error += shares_[n].error + carried_ * shares_[n].scale;
  }
  carried_ += local_error.carried.integrated;
  noise_ = std::max(noise_, local_error.noise);
  ++panels_;
  while (open_ < ends_.size() && panel.short_of(ends_[open_]) <= 0) ++open_;
  return open_ < ends_.size() && !has_died_out(panel);
}

bool Integrator::has_died_out(const Panel& panel) {
  bool quiet = largest_remainder_ <= 1e-7 * accuracy_.rtol;
  for (std::size_t k = 0; k < root_peaks_.size(); ++k) {
    const Fit root = fit(table_.root(k));
    root_peaks_[k] = std::max(root_peaks_[k], root.size);
    quiet = quiet && root.end <= kDiedOut * root_peaks_[k];
  }
  // The panel in which all fell quiet does not count toward the wait for an echo.
  quiet_for_ = !quiet ? 0 : quiet_for_ == 0 ? kNegligible : quiet_for_ + panel.length;
  return quiet_for_ > solver_.longest_delay();
}

double Integrator::rounding() const {
  const double each = kEpsilon * (4 + static_cast<double>(panels_) / 2) + solver_.rounding();
  return static_cast<double>(table_.order()) * each + 8 * kEpsilon + immigrants_.error();
}

}  // namespace hawkes_cumulants::detail

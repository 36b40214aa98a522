#include "longrun/recording.hpp"

#include <algorithm>
#include <cmath>

namespace hawkes_cumulants::detail::longrun {
namespace {

constexpr double kLeastShare = 0.02;  // Of f, under which M is judged by that.
constexpr double kPulseShare = 1e-4;  // Likewise, of its own peak within the longest delay.
constexpr double kFaint = 1e-260;     // Smaller values feel those that have underflowed.
constexpr double kTailOverError = 4;  // What a polynomial leaves out is well under its tail.
constexpr double kLeftOut = 1e-4;     // The share of rtol that cutting off an integral may take.
constexpr double kWorkTables = 4;     // Besides the trajectory, each as large as one of its steps.

}  // namespace

Recording::Recording(Source& source, VolterraSolver& solver, const Plan& plan, Job& job)
    : plan_(plan),
      source_(source),
      solver_(solver),
      sets_(std::vector<std::size_t>(plan.functions, 1), 1),
      table_(sets_, 1, plan.neurons, job),
      control_(Norm::pointwise, plan.accuracy),
      solution_(plan.functions * plan.neurons,
                {"the covariance density, which keeps its sweeps,",
                 plan.spent + kWorkTables * static_cast<double>(
                                                table_.moment(1, plan.functions).size_bytes())},
                job),
      tried_(plan.functions),
      given_(plan.neurons),
      peaks_(plan.functions) {
  sweep(source, table_, solver, control_, *this, plan.end, job);

  double later = kFaint;
  for (std::size_t step = measures_.size(); step-- > 0;) {
    later = std::max(later, largest(step));
    for (const Measures& own : measures_[step]) {
      const double scale = std::max(later, own.least_scale);
      error_.truncation = std::max(error_.truncation, own.tail / kTailOverError / scale);
      error_.rounding = std::max(error_.rounding, own.rounding / scale);
    }
  }
  control_.complete(error_);
}

double Recording::largest(std::size_t step) const {
  return std::ranges::max(measures_[step], {}, &Measures::size).size;
}

double Recording::least_scale(std::size_t function, double time) const {
  const std::size_t step = solution_.after(time);
  return step < measures_.size() ? measures_[step][function].least_scale : 0;
}

Sensitivity Recording::weigh(const Panel& panel, const LocalError& /*error*/) {
  const Time on_its_way = panel.start() - solver_.longest_delay();
  const double share =
      plan_.discount_rate > 0 ? std::min(1.0, plan_.discount_rate * panel.length) : 1;
  bool cancels = false;
  double error = 0;
  for (std::size_t k = 0; k < tried_.size(); ++k) {
    double pulse = 0;
    for (std::size_t step = solution_.steps(); step > 0 && solution_.edges()[step] > on_its_way;
         --step) {
      pulse = std::max(pulse, kPulseShare * measures_[step - 1][k].size);
    }
    const Forcing forcing = source_.evaluate(k, panel, given_);
    const Fit given = fit(given_);
    const Fit own = fit(table_.moment(k + 1));
    const double least = std::max(kLeastShare * given.end, pulse);
    const double scale = std::max(own.end, least) + kNegligible;
    const double magnitude = forcing.magnitude + solver_.report(k + 1).magnitude;
    cancels = cancels || own.end < least;
    error = std::max(error, control_.discounted(own.tail / scale, magnitude / scale));
    tried_[k] = {std::max(own.size, kLeastShare * given.size), least, share * own.tail,
                 std::max(forcing.error, std::min(2.0, control_.rounding(k + 1)) * own.last)};
  }
  return cancels ? Sensitivity{share * error, 0} : Sensitivity{0, share};
}

Rest Recording::read(const Panel& panel) {
  if (panel.interval_start < 0) return Rest::matters;
  if (measures_.empty() && panel.interval_start > 0) {  // Nothing happens before the first delay.
    std::ranges::fill(solution_.append({0, panel.interval_start, 0, 0, true}), Samples{});
    measures_.emplace_back(plan_.functions);
  }
  std::ranges::copy(table_.moment(1, plan_.functions), solution_.append(panel).begin());
  measures_.push_back(tried_);
  const bool may_rise = panel.interval_start < source_.breakpoints().back();
  return has_died_out() && !may_rise ? Rest::died_out : Rest::matters;
}

/// The rest of the integral is about M(now) · M(now − lag) times how long that may last, and it
/// matters beside M(lag).
bool Recording::has_died_out() {
  const double now = solution_.edges().back().high;
  const std::size_t earlier = solution_.after(std::max(0.0, now - plan_.longest_lag));
  const double partner = largest(std::min(earlier, measures_.size() - 1));
  bool quiet = true;
  for (std::size_t k = 0; k < tried_.size(); ++k) {
    const double size = tried_[k].size;
    if (now > plan_.longest_lag) peaks_[k] = std::max(peaks_[k], size);
    const bool negligible = now > 2 * plan_.longest_lag && size <= kLeftOut * peaks_[k] &&
                            size * (partner * std::max(now, plan_.slowest)) <=
                                kLeftOut * plan_.accuracy.rtol * peaks_[k];
    quiet = quiet && (negligible || size <= kNegligible);
  }
  return quiet;
}

std::span<const Time> Recording::bulk() const {
  std::size_t count = 0;
  for (std::size_t k = 0; k < plan_.functions; ++k) {
    const auto mass = [&](std::size_t step) {
      return measures_[step][k].size * solution_.length(step);
    };
    double whole = 0;
    for (std::size_t step = 0; step < measures_.size(); ++step) whole += mass(step);
    double allowed = kLeftOut * plan_.accuracy.rtol * std::min(1.0, whole);
    std::size_t needed = measures_.size();
    while (needed > count && (allowed -= mass(needed - 1)) >= 0) --needed;
    count = needed;
  }
  return solution_.edges().first(measures_.empty() ? 0 : count + 1);
}

}  // namespace hawkes_cumulants::detail::longrun

#include "sweep/stepper.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "hawkes_cumulants/errors.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kLastStep = 1.25;       // A step may be this much longer, to end the interval.
constexpr double kMostParts = 23;        // 1 + 2 + 4 + 8 + 8. Steps seldom double for longer.
constexpr double kNearlyEnds = 1e-10;    // Rounding may put a kink this far short of the end.
constexpr double kFirstGrowBelow = 0.1;  // Until a doubling shows how fast the error rises.
constexpr int kMostOverflows = 12;       // Halvings, after which the step is not to blame.
constexpr double kLongestTime = 1e300;

// Minimum steps, as parts of the initial one. At a breakpoint, a solution may start from 0 as a
// high power of the time, which looks the same on every step and is negligible on a short one.
constexpr double kMinimumAtStart = 0x1p-10;
constexpr double kMinimumLater = 0x1p-24;
constexpr double kMinimumOfOffset = 0x1p-44;  // A shorter step would hardly move the offset.

// Limits on the work in one interval. Ten billion more steps of the current size are out of reach.
constexpr int kMostForced = 4096;
constexpr std::size_t kManyTries = 200'000;
constexpr std::size_t kMostTries = 20'000'000;
constexpr double kOutOfReach = 1e10;

double power_of_two_below(double length) { return std::ldexp(1.0, std::ilogb(length)); }

}  // namespace

Stepper::Stepper(Time start, Time end, double initial_step, int refinement, double finest)
    : panel_{start, end, 0, 0, false},
      span_((end - start).high),
      step_(std::ldexp(std::min(initial_step, span_), -2 * refinement)),
      longest_first_(step_),
      finest_(finest),
      refinement_(refinement),
      done_(!(span_ > 0)),
      grow_below_(kFirstGrowBelow) {
  if (step_ < span_ || std::isinf(step_)) {
    step_ = std::isinf(step_) ? 1 : power_of_two_below(std::max(step_, 1 / kLongestTime));
  }
  initial_step_ = step_;
}

void Stepper::fit_to_interval() {
  double parts = 2;
  while (parts <= kMostParts && span_ > parts * longest_first_) parts = 2 * parts + 1;
  is_fitted_ = parts <= kMostParts && span_ >= parts * step_ && refinement_ == 0;
  if (is_fitted_) initial_step_ = step_ = span_ / parts;
}

Panel Stepper::propose(double longest) {
  double left = span_ - panel_.offset;
  if (is_fitted_ && std::abs(left - panel_.length) <= 2 * kEpsilon * span_) left = panel_.length;
  panel_.last = left <= std::min(kLastStep * step_, longest * (1 + kNearlyEnds));
  // A refined sweep takes other sizes throughout, so that it shares no rounding with the last.
  panel_.length = panel_.last ? left : std::min(step_ * (1 - refinement_ / 8.0), longest);

  if (std::isinf(left) && panel_.offset > kLongestTime) {
    throw AccuracyError(
        "the effect of a spike does not die out within the range of a double, so the stationary "
        "integral does not converge. Start from silence, or give the functions a finite support",
        {});
  }
  const bool stuck = forced_ > kMostForced || !(panel_.offset + panel_.length > panel_.offset);
  const bool far = std::isfinite(left) && left > kOutOfReach * step_ && tries_ > kManyTries;
  if (stuck || far || ++tries_ > kMostTries) {
    throw AccuracyError(
        message("the solution still changes within steps of ", panel_.length, ", with ", left,
                " to go, which would take too many. Try a shorter time or a larger rtol"),
        {});
  }
  return panel_;
}

double Stepper::minimum_step() const {
  const double part = panel_.offset == 0 ? kMinimumAtStart : kMinimumLater;
  return std::max(std::min(part * initial_step_, finest_), kMinimumOfOffset * panel_.offset);
}

bool Stepper::accept(double error_ratio) {
  if (!(error_ratio <= 1)) {
    if (!std::isfinite(error_ratio) || panel_.length > minimum_step()) {
      shrink(error_ratio);
      return false;
    }
    ++forced_;
  }
  panel_.offset += panel_.length;
  done_ = panel_.last;
  rejections_ = 0;

  // No step is longer than twice the time that transients have had to die out.
  const bool grows = 2 * step_ <= std::ldexp(panel_.offset, 1 - refinement_) &&
                     (error_ratio <= grow_below_ || error_ratio > 1) && 2 * panel_.length > step_;
  if (grows) step_ *= 2;
  before_growth_ = grows ? std::clamp(error_ratio, 1e-12, 1.0) : 0;
  grow_below_ = std::min(1.0, 2 * grow_below_);
  return true;
}

/// Halving divides a smooth solution's error by thousands. Where three halvings were not enough,
/// the step is far too long, and falls by 4 each time.
void Stepper::shrink(double error_ratio) {
  if (std::isnan(error_ratio) && ++overflows_ > kMostOverflows) {
    throw std::overflow_error(
        "the result is past the range of a double. Try a lower order or a shorter time, or scale "
        "the observables down");
  }
  const bool measured = std::isfinite(error_ratio);
  if (before_growth_ > 0) {
    grow_below_ = std::max(1e-9, before_growth_ / (measured ? error_ratio : 1e3));
  }
  before_growth_ = 0;
  step_ = power_of_two_below(0.75 * panel_.length) / (measured && ++rejections_ > 3 ? 2 : 1);
}

double Stepper::progress(double offset) const {
  const double span = std::isinf(span_) ? offset + 1e3 * initial_step_ : span_;
  // Halfway between steps that always double and steps that never do.
  return (std::log1p(offset / initial_step_) / std::log1p(span / initial_step_) + offset / span) /
         2;
}

}  // namespace hawkes_cumulants::detail

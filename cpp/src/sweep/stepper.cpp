#include "sweep/stepper.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "hawkes_cumulants/errors.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kStretchBy = 1.25;  // A panel may be this much longer, to end the interval.
constexpr double kSliver = 1e-10;    // Rounding may put a kink this far short of the end.
constexpr double kFirstGrowBelow = 0.05;
constexpr int kMostOverflows = 12;
constexpr int kMostFutile = 3;
constexpr double kLoudNoise = 30;  // A larger excess is an echo, until it has proved to be noise.
constexpr double kLoudOnset = 1e4;
constexpr double kOnset =
    1.0 / 256;  // Of the first panel: too short for an onset's error to matter.
constexpr double kFinest = 0x1p-20;  // Of the first panel. What is rough there is noise.
constexpr int kLongestOnset = 32;
constexpr std::size_t kManyTries = 200'000;
constexpr std::size_t kMostTries = 20'000'000;
constexpr double kLongest = 1e300;

double power_of_two_below(double length) { return std::ldexp(1.0, std::ilogb(length)); }

}  // namespace

Stepper::Stepper(Time start, Time end, double first_length, int refinement, bool echoes)
    : panel_{start, end, 0, 0, false},
      span_(static_cast<double>(end - start)),
      step_(std::ldexp(std::min(first_length, span_), -2 * refinement)),
      refinement_(refinement),
      echoes_(echoes),
      grow_below_(kFirstGrowBelow) {
  if (step_ < span_ || std::isinf(step_)) {
    step_ = std::isinf(step_) ? 1 : power_of_two_below(std::max(step_, 1 / kLongest));
  }
  first_ = step_;
  done_ = !(span_ > 0);
}

Panel Stepper::propose(double longest) {
  const double left = span_ - panel_.offset;
  panel_.last = left <= std::min(kStretchBy * step_, longest * (1 + kSliver));
  // A refined sweep takes other lengths throughout, so that it shares no rounding with the last.
  panel_.length = panel_.last ? left : std::min(step_ * (1 - refinement_ / 8.0), longest);

  const bool hopeless = std::isfinite(left) && left > 1e10 * step_ && tries_ > kManyTries;
  if (hopeless || ++tries_ > kMostTries || !(panel_.offset + panel_.length > panel_.offset) ||
      (std::isinf(left) && panel_.offset > kLongest)) {
    throw AccuracyError(
        message("the integration makes no headway: it takes steps of ", panel_.length, " with ",
                left, " still to go. Try a shorter time, or smoother functions"),
        {});
  }
  return panel_;
}

bool Stepper::accept(double excess) {
  const bool fits = excess <= noise_;
  if (!fits && reject(excess)) return false;
  excused_ = fits ? 0 : excused_ + 1;
  panel_.offset += panel_.length;
  done_ = panel_.last;

  const bool workspace = 2 * step_ <= std::ldexp(panel_.offset, 1 - refinement_);
  // Noise comes back in echoes, so it is forgotten slowly, and is no reason to keep steps short.
  const bool noisy = echoes_ && noise_ > 1;
  const bool grows =
      workspace && excess <= (noisy ? 1 : grow_below_) * noise_ && 2 * panel_.length > step_;
  if (grows) step_ *= 2;
  before_growth_ = grows ? std::max(excess, 1e-12) : 0;
  grow_below_ = std::min(1.0, 2 * grow_below_);
  // Noise near the limit passes by chance, and would otherwise leave the steps ever shorter.
  const bool by_chance = fits && last_rejected_ < 8 * std::min(excess, noise_);
  noise_ = std::max(std::clamp(std::max(16 * excess, noisy ? noise_ / 2 : 0), 1.0, noise_),
                    by_chance ? 4 * last_rejected_ : 0);
  last_rejected_ = 0;
  futile_ = 0;
  return true;
}

bool Stepper::reject(double excess) {
  if (std::isnan(excess) && ++overflows_ > kMostOverflows) {
    throw std::overflow_error(
        "the result is past the range of a double. Try a lower order or a shorter time, or scale "
        "the observables down");
  }
  const bool measured = std::isfinite(excess);
  const bool loud = echoes_ && excess > kLoudNoise * noise_;
  const bool no_better = measured && last_rejected_ > 0 && excess > last_rejected_ / 3;
  futile_ = no_better && !(loud && panel_.length > first_) ? futile_ + 1 : 0;
  if (echoes_ && measured && panel_.length <= kFinest * first_) {
    noise_ = 4 * excess;
    return false;
  }
  const bool at_onset = echoes_ && measured && panel_.length <= kOnset * first_ &&
                        (excess > kLoudOnset || excused_ > 0);
  if (at_onset || futile_ >= kMostFutile + refinement_) {
    // At the very start, or at that of an echo, the cause may be a high power of the time, which
    // later panels resolve.
    if (panel_.offset > 0 && (!loud || excused_ >= kLongestOnset)) noise_ = 4 * excess;
    return false;
  }
  if (before_growth_ > 0) grow_below_ = std::max(1e-9, before_growth_ / (measured ? excess : 1e3));
  before_growth_ = 0;
  last_rejected_ = measured ? excess : 0;
  step_ = power_of_two_below(0.75 * panel_.length);
  return true;
}

double Stepper::progress(double offset) const {
  const double span = std::isinf(span_) ? offset + 1e3 * first_ : span_;
  // Halfway between steps that always double and steps that never do.
  return (std::log1p(offset / first_) / std::log1p(span / first_) + offset / span) / 2;
}

}  // namespace hawkes_cumulants::detail

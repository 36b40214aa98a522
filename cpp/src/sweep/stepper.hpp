/// Step size control (Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, II.4).
#pragma once

#include <cstddef>

#include "quadrature/time.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

/// One step, within the interval between two breakpoints. Lags are taken from the interval's start,
/// so that they keep their digits however late that is.
struct Panel {
  Time interval_start;
  Time interval_end;
  double offset;  ///< From the start of the interval to that of the panel.
  double length;
  bool last;  ///< Whether it ends the interval.

  [[nodiscard]] Time start() const { return interval_start + offset; }
  [[nodiscard]] Time end() const {
    return last ? interval_end : interval_start + (offset + length);
  }

  /// How far the start of the panel is past `time`.
  [[nodiscard]] Time since(Time time) const { return (interval_start - time) + offset; }

  /// How far the end of the panel is short of `time`.
  [[nodiscard]] Time short_of(Time time) const {
    return last ? time - interval_end : -since(time) - length;
  }
};

/// Chooses the steps of one interval. Most have powers of two as their sizes, so that they recur.
/// They double for as long as the error allows, so that a day costs little more than a second.
///
/// A step is accepted if its error ratio is at most 1, or if it has the minimum size. That carries
/// it over a singularity, at which no step is short enough; the error control counts the cost.
class Stepper {
 public:
  /// The end may be infinite. Each `refinement` quarters the initial step, and slows their growth.
  /// The minimum step is a small part of the initial one, and no more than `finest`.
  Stepper(Time start, Time end, double initial_step, int refinement, double finest = kInfinity);

  /// Gives up powers of two in a short interval, for sizes h, 2h, 4h, … whose last one recurs to
  /// end it. That spares a size where no other interval would use them again. No step gets shorter.
  void fit_to_interval();

  [[nodiscard]] bool done() const { return done_; }

  /// The next step to try. Throws AccuracyError if the interval would never end.
  Panel propose(double longest);

  /// Takes that step's local error over its tolerance, and says whether the step stands. Infinity
  /// means that it was too long to solve. NaN means a value past the range of a double, and throws
  /// std::overflow_error if shorter steps do not end it.
  bool accept(double error_ratio);

  /// About how much of the work lies before a given offset.
  [[nodiscard]] double progress(double offset) const;

 private:
  [[nodiscard]] double minimum_step() const;
  void shrink(double error_ratio);

  Panel panel_;
  double span_;
  double step_;
  double longest_first_;  ///< The initial step, before it became a power of two.
  double initial_step_;
  double finest_;
  int refinement_;
  bool done_ = false;
  bool is_fitted_ = false;

  double grow_below_;         ///< The error ratio under which a doubled step is likely to stand.
  double before_growth_ = 0;  ///< The last error ratio, if the step has just doubled.
  int rejections_ = 0;        ///< Since the last step that stood.
  int overflows_ = 0;
  int forced_ = 0;  ///< The steps that stood only for their size.
  std::size_t tries_ = 0;
};

}  // namespace hawkes_cumulants::detail

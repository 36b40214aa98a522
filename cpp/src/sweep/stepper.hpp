#pragma once

#include <cstddef>

#include "quadrature/time.hpp"

namespace hawkes_cumulants::detail {

/// A panel of the interval between two breaks. Lags are taken from the interval's start, so that
/// they keep their digits however late that is.
struct Panel {
  Time interval_start;
  Time interval_end;
  double offset;  ///< From the start of the interval to that of the panel.
  double length;
  bool last;  ///< Whether it ends the interval.

  /// How far the start of the panel is past `time`.
  [[nodiscard]] Time since(Time time) const { return (interval_start - time) + offset; }
  /// How far the end of the panel is short of `time`.
  [[nodiscard]] Time short_of(Time time) const {
    return last ? time - interval_end : -since(time) - length;
  }
};

/// Chooses the panels of one interval. Their lengths are powers of two, so that they recur, and
/// double for as long as the error allows, so that a day costs little more than a second.
class Stepper {
 public:
  /// The end may be infinite. Each `refinement` makes the panels about half as long. With
  /// `echoes`, features as sharp as the first may come anywhere, and must not be taken for noise.
  Stepper(Time start, Time end, double first_length, int refinement, bool echoes = false);

  [[nodiscard]] bool done() const { return done_; }

  /// The next panel to try. Throws AccuracyError if the interval would never end.
  Panel propose(double longest);

  /// Takes that panel's error, over what is allowed, and says whether the panel stands. One that
  /// shrinking does not help, because of noise, stands too: the caller counts its error. NaN means
  /// a value past double range, and throws std::overflow_error unless shrinking helps.
  bool accept(double excess);

  /// About how much of the work lies before a given offset.
  [[nodiscard]] double progress(double offset) const;

 private:
  bool reject(double excess);

  Panel panel_;
  double span_;
  double step_;
  double first_;
  int refinement_;
  bool echoes_;
  bool done_ = false;

  double grow_below_;         ///< The excess under which a doubled step is likely to stand.
  double before_growth_ = 0;  ///< The last panel's excess, if the step has just doubled.
  double last_rejected_ = 0;
  double noise_ = 1;  ///< The excess that no step gets under.
  int futile_ = 0;
  int excused_ = 0;  ///< How many panels in a row have stood with too large an error.
  int overflows_ = 0;
  std::size_t tries_ = 0;
};

}  // namespace hawkes_cumulants::detail

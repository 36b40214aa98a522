/// The global error of a result: whether it meets the tolerance, and what to do if it does not.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "hawkes_cumulants/result.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

struct Accuracy {
  double rtol;
  int refinement = 0;  ///< Each level of it shortens the steps, and tightens their tolerance.
};

/// What most of the rounding is due to, if not to arithmetic and noise.
enum class Cause : std::uint8_t { arithmetic, pole, tail };

/// Absolute errors.
struct ErrorEstimate {
  double scale = 0;       ///< What the tolerance is relative to.
  double truncation = 0;  ///< The part that shorter steps would lessen,
  double rounding = 0;    ///< and the rest: rounding, and the sampling of users' functions.
  Cause cause = Cause::arithmetic;

  [[nodiscard]] double error() const { return truncation + rounding; }
  [[nodiscard]] bool meets(double rtol) const { return error() <= rtol * scale + kSmallestError; }

  /// Whether a finer sweep could meet the tolerance, or else say better by how much it is missed.
  [[nodiscard]] bool needs_refining(double rtol) const {
    return !meets(rtol) && (rounding < rtol * scale || truncation > rounding);
  }

  /// Takes in how far the value is from that of a coarser sweep, which errs at least twice as much.
  /// A sum of local errors can be far too careful, and this is then the better estimate.
  void compare(double change) { truncation = std::min(truncation, 2 * change); }
};

/// The largest difference between two sweeps' values.
inline double largest_change(std::span<const double> finer, std::span<const double> coarser) {
  double change = 0;
  for (std::size_t n = 0; n < finer.size(); ++n) {
    const double own = std::abs(finer[n] - coarser[n]);
    change = std::isnan(own) ? kInfinity : std::max(change, own);
  }
  return change;
}

/// While `needed` says so, calls `sweep_again` with each finer level of accuracy in turn. That
/// replaces its results, and has their estimates compare() them with the last: step doubling
/// (Hairer, Nørsett and Wanner, II.4), over a whole sweep and with no credit for the method's
/// order.
template <class Needed, class Sweep>
void refine(double rtol, const Needed& needed, const Sweep& sweep_again) {
  constexpr int kLevels = 3;  // Further ones would add more rounding than they take off truncation.
  for (int level = 1; level <= kLevels && needed(); ++level) sweep_again(Accuracy{rtol, level});
}

/// The worst of the estimates that miss a tolerance, from which a refusal learns its cause.
class Verdict {
 public:
  /// `sampling_error` is the relative error with which the user's functions were sampled.
  Verdict(double rtol, double sampling_error) : rtol_(rtol), sampling_error_(sampling_error) {}

  /// A point of a curve may instead be within the tolerance of `curve_scale`.
  void include(const ErrorEstimate& estimate, double curve_scale = 0);

  [[nodiscard]] bool passes() const { return worst_ == 0; }

  /// Returns the result, with `value` and `error` set if it has just one. If any estimate missed,
  /// throws it in an AccuracyError, which calls it `name`.
  [[nodiscard]] Result enforce(Result result, std::string_view name) const;

 private:
  [[nodiscard]] std::string cause() const;

  double rtol_;
  double sampling_error_;
  double worst_ = 0;  ///< A relative error.
  bool by_rounding_ = false;
  bool infinite_ = false;
  Cause cause_ = Cause::arithmetic;
};

}  // namespace hawkes_cumulants::detail

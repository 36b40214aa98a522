#include "sweep/refine.hpp"

#include <cmath>
#include <string>
#include <utility>

#include "hawkes_cumulants/errors.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kNoisy = 1e-14;  // A smooth function is sampled with less error.
constexpr double kLost = 0.01;    // With a larger relative error, no rtol is worth suggesting.

std::string power_of_ten_above(double number) {
  return message("1e", static_cast<int>(std::ceil(std::log10(number))));
}

}  // namespace

void Verdict::include(const ErrorEstimate& estimate, double curve_scale) {
  ErrorEstimate judged = estimate;
  judged.scale = std::max(estimate.scale, curve_scale);
  if (judged.meets(rtol_)) return;
  const double relative = judged.error() / judged.scale;
  if (relative <= worst_) return;
  worst_ = std::isnan(relative) ? kInfinity : relative;
  by_rounding_ = !(judged.rounding < judged.truncation);
  cause_ = judged.cause;
  infinite_ = cause_ != Cause::arithmetic && std::isinf(judged.rounding);
}

std::string Verdict::cause() const {
  if (!by_rounding_) return "the finest steps do not resolve it";
  if (cause_ != Cause::arithmetic) {
    return message(cause_ == Cause::pole ? "a function of yours has a pole that is too strong"
                                         : "a function of yours has a tail that is too heavy",
                   infinite_ ? " for this order" : " to be integrated further at this order");
  }
  if (sampling_error_ > kNoisy && sampling_error_ > rtol_ / 1000) {
    return message("a function of yours, or a law of marks, was sampled with an error of up to ",
                   power_of_ten_above(sampling_error_),
                   ", since it is noisy, jumps where it declares no break, or has a pole or a "
                   "heavy tail that is no plain power law");
  }
  return worst_ < 100 * kNoisy ? "that is near the precision of a double"
                               : "rounding is magnified, by terms that nearly cancel or by a "
                                 "network near criticality";
}

Result Verdict::enforce(Result result, std::string_view name) const {
  if (result.values.size() == 1) {
    result.value = result.values[0];
    result.error = result.errors[0];
  }
  if (passes()) return result;

  if (infinite_) {
    throw AccuracyError(
        message(name, " is infinite, or is made of a cumulant that is: ", cause(),
                cause_ == Cause::pole ? ". Bound it there"
                                      : ". Give it a finite support, or start from silence"),
        std::move(result));
  }
  const bool lost = !(worst_ < kLost);
  throw AccuracyError(
      message("rtol is ", rtol_, ", but the relative error of ", name, " may be ",
              lost ? "as large as its value" : "up to " + power_of_ten_above(worst_), ": ", cause(),
              lost ? ". Take" : ". Ask for rtol=" + power_of_ten_above(4 * worst_) + ", or take",
              " the best value and its absolute error from this exception"),
      std::move(result));
}

}  // namespace hawkes_cumulants::detail

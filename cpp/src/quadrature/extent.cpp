#include "quadrature/extent.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

#include "quadrature/remainder.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kAbsurd = 1e20;        // Past this lag, a formula may overflow and give anything.
constexpr double kLargeIndex = 1e6;     // In thousandths, half the range of a 32-bit integer.
constexpr double kFarEnough = 0x1p200;  // A power law is extrapolated from here on.

double power_of_two_at_most(double lag) { return std::ldexp(1.0, std::ilogb(lag)); }

/// Whether a probe is on the power law through the two before it.
bool is_power_law(const Probes& probes, std::size_t k) {
  const auto exponent = [&](std::size_t n) {
    return std::log(probes.values[n] / probes.values[n - 1]) /
           std::log(probes.times[n] / probes.times[n - 1]);
  };
  return k >= 2 && std::abs(exponent(k) - exponent(k - 1)) < 1e-6;
}

/// The last probe that matters. A function that has died out, and then returns for good, has only
/// overflowed: if that is at an absurd lag, or if it never fades again, as a table does whose index
/// has passed the range of an integer.
std::optional<std::size_t> last_that_matters(const Probes& probes, std::size_t known) {
  std::optional<std::size_t> last;
  std::optional<std::size_t> before_return;
  std::size_t returned = 0;
  double total = 0;
  for (std::size_t k = 0; k < known; ++k) {
    const double size = std::abs(probes.values[k]);
    if (!(size > 0)) continue;
    total += size * (probes.times[k] - (k > 0 ? probes.times[k - 1] : 0));
    if (!(size * probes.times[k] > kAddsNothing * total)) continue;
    if (last && *last + 1 < k) std::tie(before_return, returned) = std::pair(last, k);
    last = k;
  }
  if (!before_return || last != known - 1) return last;
  const bool fades = std::abs(probes.values[known - 1]) < std::abs(probes.values[returned]);
  return probes.times[returned] > (fades ? kAbsurd : kLargeIndex) ? before_return : last;
}

}  // namespace

Extent extent_of(const Probes& probes) {
  const std::vector<double>& lags = probes.times;
  std::size_t known = lags.size();
  while (known > 0 && std::isnan(probes.values[known - 1])) --known;
  if (known == 0) return {2 * lags.front(), false};
  const std::optional<std::size_t> found = last_that_matters(probes, known);
  if (!found) return {0, false};

  const std::size_t last = *found;
  if (lags[last] > kAbsurd && (last + 1 == known || is_power_law(probes, last))) {
    std::size_t plain = last;
    while (lags[plain] > kFarEnough && is_power_law(probes, plain)) --plain;
    // The rungs of the extrapolation must lie past any hump.
    const double end =
        lags[plain] > kFarEnough ? lags[plain] * std::pow(kRung, kRungs + 1) : kFarEnough;
    return {power_of_two_at_most(std::min(end, lags[last])), true};
  }
  const double end = 2 * power_of_two_at_most(lags[last + 1]);
  std::size_t failed = last + 1;
  while (failed < lags.size() && !std::isnan(probes.values[failed])) ++failed;
  if (failed == lags.size()) return {end, false};
  // A failure is forgiven once the function has been quiet for an octave.
  return {lags[failed - 1] < 2 * lags[last] ? 2 * lags[failed] : std::min(end, lags[failed - 1]),
          false};
}

}  // namespace hawkes_cumulants::detail

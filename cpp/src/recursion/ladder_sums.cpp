#include "recursion/ladder_sums.hpp"

#include <algorithm>
#include <cmath>

namespace hawkes_cumulants::detail {

void LadderSums::add(const Panel& panel, std::span<const Integral> shares) {
  const double distance = (panel.since(ladder_.origin) + panel.length / 2).high / ladder_.reach;
  const double rung = std::log(distance) / std::log(ladder_.ratio);
  if (!(distance > 0 && rung < kRungs)) return;
  const std::span<Sums> open = std::span(sums_).last(shares.size());
  for (std::size_t n = 0; n < shares.size(); ++n) {
    Mass& sum = rung < 0 ? open[n].unknown : open[n].rungs[static_cast<std::size_t>(rung)];
    sum.value += shares[n].value;
    sum.size += shares[n].scale;
    if (rung >= 0 && rung < 1) open[n].rounding += shares[n].rounding;
  }
}

void LadderSums::correct(std::span<Integral> totals) const {
  for (std::size_t n = 0; n < totals.size(); ++n) {
    // Where terms have cancelled to their rounding, that is counted already, and has no trend.
    if (sums_[n].rounding > sums_[n].rungs[0].size && ladder_.is_of_tail()) continue;
    const Mass& swept = sums_[n].unknown;
    const Remainder rest = extrapolate(sums_[n].rungs);
    Integral& total = totals[n];
    if (std::isfinite(rest.size)) {
      total.value += rest.value - swept.value;
      total.scale += std::max(0.0, rest.size - swept.size);
    }
    const Cause cause = ladder_.is_of_tail() ? Cause::tail : Cause::pole;
    const double added = std::abs(rest.value - swept.value) + rest.error;
    if (added > total.extrapolated) total.extrapolated_at = cause;
    total.extrapolated += added;
    // The samples hold less than the power law does, unless something else lies there.
    const double error = rest.error + std::max(0.0, swept.size - 2 * rest.size);
    if (error > total.rounding) total.cause = cause;
    total.rounding += error;
  }
}

}  // namespace hawkes_cumulants::detail

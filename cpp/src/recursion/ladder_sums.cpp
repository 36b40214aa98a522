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
  }
}

void LadderSums::correct(std::span<Integral> totals) const {
  for (std::size_t n = 0; n < totals.size(); ++n) {
    const Mass& swept = sums_[n].unknown;
    const Remainder rest = extrapolate(sums_[n].rungs);
    Integral& total = totals[n];
    if (std::isfinite(rest.size)) {
      total.value += rest.value - swept.value;
      total.scale += std::max(0.0, rest.size - swept.size);
    }
    total.extrapolated += std::abs(rest.value - swept.value) + rest.error;
    // The samples hold less than the power law does, unless something else lies there.
    const double error = rest.error + std::max(0.0, swept.size - 2 * rest.size);
    if (error > total.rounding) total.cause = ladder_.ratio > 1 ? Cause::pole : Cause::tail;
    total.rounding += error;
  }
}

}  // namespace hawkes_cumulants::detail

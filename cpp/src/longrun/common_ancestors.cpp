#include "longrun/common_ancestors.hpp"

#include <algorithm>
#include <functional>

namespace hawkes_cumulants::detail::longrun {

Ancestors::Ancestors(const Recording& psi, std::span<const double> rates)
    : psi_(psi.solution()), rates_(rates) {
  const std::span<const Time> bulk = psi.bulk();
  breakpoints_.resize(bulk.size());
  std::transform(bulk.rbegin(), bulk.rend(), breakpoints_.begin(), std::negate{});
}

Forcing Ancestors::evaluate(std::size_t k, const Panel& panel, std::span<Samples> values) const {
  if (panel.interval_start >= 0) {
    std::ranges::fill(values, Samples{});
    return {0};
  }
  psi_.sample(psi_.after(-panel.interval_end), -panel.start(), -panel.end(), values,
              k * values.size());
  double size = 0;
  for (std::size_t j = 0; j < values.size(); ++j) {
    for (double& value : values[j]) value *= rates_[j];
    size += magnitude(values[j]);
  }
  return {size};
}

}  // namespace hawkes_cumulants::detail::longrun

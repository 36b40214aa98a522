#include "longrun/common_ancestors.hpp"

#include <algorithm>
#include <functional>

#include "linalg/multiply.hpp"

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

std::vector<double> overlap(const Trajectory& psi, std::span<const Time> bulk,
                            std::span<const double> rates, double lag, Job& job) {
  const std::size_t size = rates.size();
  const std::size_t stride = padded(size);
  const std::size_t inner = size * kNodes;
  const std::span<const Time> edges = psi.edges();
  std::vector<Samples> values(psi.width());
  std::vector<double> weighted(inner * stride);  // [k][node][j]
  std::vector<double> sums(size * stride);

  Time from = 0;
  for (std::size_t own = 0, shifted = psi.after(lag);
       own + 1 < bulk.size() && shifted + 1 < edges.size();) {
    if (size > 8 || own % 64 == 0) job.poll();
    const Time to = std::min(edges[own + 1], edges[shifted + 1] - lag);
    const double length = (to - from).high;
    psi.sample(own, from, to, values);
    for (std::size_t k = 0; k < size; ++k) {
      for (std::size_t n = 0; n < kNodes; ++n) {
        const double weight = length * panel_rule().weights[n] * rates[k];
        for (std::size_t j = 0; j < size; ++j) {
          weighted[(k * kNodes + n) * stride + j] = weight * values[j * size + k][n];
        }
      }
    }
    psi.sample(shifted, from + lag, to + lag, values);
    multiply({size, inner, stride, values[0].data(), inner, weighted.data(), stride, sums.data(),
              stride, true});
    from = to;
    if (to == edges[shifted + 1] - lag) ++shifted;
    if (to == edges[own + 1]) ++own;
  }

  std::vector<double> matrix(size * size);
  for (std::size_t i = 0; i < size; ++i) std::copy_n(&sums[i * stride], size, &matrix[i * size]);
  return matrix;
}

}  // namespace hawkes_cumulants::detail::longrun

/// On each of its panels, the later factor is a polynomial, and sees only the best fit to the
/// earlier one. So the sum over the neurons is made once for each panel, however many lie under it.
#include "longrun/correlation.hpp"

#include <algorithm>

#include "linalg/multiply.hpp"
#include "volterra/series.hpp"

namespace hawkes_cumulants::detail::longrun {

std::vector<double> correlate(const Trajectory& psi, std::span<const Time> bulk,
                              std::span<const double> rates, double lag, Job& job) {
  const std::size_t size = rates.size();
  const std::size_t stride = padded(size);
  const std::size_t inner = size * kNodes;
  const std::span<const Time> edges = psi.edges();
  std::vector<Samples> fitted(psi.width());
  std::vector<double> weighted(inner * stride);  // [k][node][j]
  std::vector<double> sums(size * stride);

  Time from = 0;
  for (std::size_t own = 0, later = psi.after(lag); own + 1 < bulk.size() && later < psi.steps();
       ++later) {
    const Time start = edges[later] - lag;
    const Time end = edges[later + 1] - lag;
    std::ranges::fill(fitted, Samples{});
    while (own + 1 < bulk.size() && from < end) {
      if (size > 8 || own % 64 == 0) job.poll();
      const Time to = std::min(edges[own + 1], end);
      const auto part_of = [&](Time whole_start, Time whole_end, double whole) {
        return Part{(from - whole_start).high / whole, (to - from).high / whole,
                    (whole_end - to).high / whole};
      };
      const SeriesMap map = transfer(part_of(edges[own], edges[own + 1], psi.length(own)),
                                     part_of(start, end, psi.length(later)));
      add_images(psi.values(own),
                 compose(series_basis().from_nodes, compose(map, series_basis().to_nodes)), fitted);
      from = to;
      if (to == edges[own + 1]) ++own;
    }
    for (std::size_t k = 0; k < size; ++k) {
      for (std::size_t n = 0; n < kNodes; ++n) {
        const double weight = psi.length(later) * panel_rule().weights[n] * rates[k];
        for (std::size_t j = 0; j < size; ++j) {
          weighted[(k * kNodes + n) * stride + j] = weight * fitted[j * size + k][n];
        }
      }
    }
    multiply({size, inner, stride, psi.values(later)[0].data(), inner, weighted.data(), stride,
              sums.data(), stride, true});
  }

  std::vector<double> matrix(size * size);
  for (std::size_t i = 0; i < size; ++i) std::copy_n(&sums[i * stride], size, &matrix[i * size]);
  return matrix;
}

}  // namespace hawkes_cumulants::detail::longrun

#include "quadrature/piecewise.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/double_double.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {

std::size_t Piecewise::find(double x) const {
  if (pieces() < 2) return 0;
  const auto first = edges.begin() + 1;
  return static_cast<std::size_t>(std::upper_bound(first, edges.end() - 1, x) - first);
}

double Piecewise::value(double x, std::size_t component, double shift, double* magnitude) const {
  if (magnitude != nullptr) *magnitude = 0;
  if (pieces() == 0 || x + shift < edges.front() || x + shift > edges.back()) return 0;
  std::size_t p = find(x + shift);
  if (p > 0 && (x - edges[p]) + shift < 0) --p;  // The sum was rounded up to an edge.
  const Samples weights = interpolation_weights(((x - edges[p]) + shift) / length(p));
  if (magnitude != nullptr) *magnitude = absolute_dot(weights, samples[p * width + component]);
  return dot(weights, samples[p * width + component]);
}

bool Piecewise::is_at_pole(double x) const {
  return std::ranges::any_of(poles, [&](const Pole& pole) {
    const double part = (x - pole.at) / pole.reach;
    return part >= 0 && part < 1;
  });
}

Mass Piecewise::mass(double a, double b, std::size_t component) const {
  const auto [from, to] = std::minmax(a, b);
  DoubleDouble sum;
  double size = 0;
  for (std::size_t p = find(from); p < pieces() && edges[p] < to; ++p) {
    const double start = std::max(from, edges[p]);
    const double end = std::min(to, edges[p + 1]);
    if (end <= start) continue;
    Samples values = samples[p * width + component];
    if (end - start < length(p)) {
      values = detail::apply(
          restriction((start - edges[p]) / length(p), (end - edges[p]) / length(p)), values);
    }
    sum += (end - start) * dot(panel_rule().weights, values);
    size += (end - start) * absolute_dot(panel_rule().weights, values);
  }
  return {sum.high, size};
}

Remainder Piecewise::remainder(double origin, double reach, double ratio,
                               std::size_t component) const {
  std::array<Mass, kRungs> rungs;
  for (Mass& rung : rungs) {
    rung = mass(origin + reach, origin + ratio * reach, component);
    reach *= ratio;
  }
  return extrapolate(rungs);
}

double Piecewise::integral() const {
  double sum = pieces() == 0 ? 0 : mass(edges.front(), edges.back()).value + rest;
  for (const Pole& pole : poles) sum = std::isinf(sum) ? sum : sum + pole.excess;
  return sum;
}

void Piecewise::require_integrable(std::string_view name) const {
  for (const Pole& pole : poles) {
    require(pole.excess == 0, name, " has a pole at ", pole.at,
            " whose integral is infinite, but must give a finite number of spikes");
  }
}

}  // namespace hawkes_cumulants::detail

#include "clipping/lag_basis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/lu.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::clipping {
namespace {

constexpr double kFaded = 2e-7;       // Of a shape's size. What is later counts only by its mean.
constexpr double kPanelError = 1e-4;  // Of a custom shape's mass.
constexpr double kRuleError = 1e-2;   // And the most that all panels may miss of any.
constexpr double kRidge = 1e-3;      // So that forms that are alike get no large, opposite weights.
constexpr double kOvershoot = 0.25;  // Of an effect's size: how far above it a fit may rise.
constexpr double kPenalty = 30;      // How much more the integral counts than the rest of a fit.

/// Calls visit(lag, weight) at the three nodes of Gauss's rule.
template <class Visit>
void for_each_node(double from, double to, const Visit& visit) {
  const double half = (to - from) / 2;
  const double offset = std::sqrt(0.6) * half;
  visit(from + half - offset, half * 5 / 9);
  visit(from + half, half * 8 / 9);
  visit(from + half + offset, half * 5 / 9);
}

/// A built-in shape is smooth on panels that double.
std::vector<double> doubling_edges(const ShapeFunction& function) {
  std::vector<double> edges{0, time_scale_of(function.shape(), kInfinity, "shape")};
  double peak = function(0);
  while (function(edges.back()) > kFaded * peak && std::isfinite(2 * edges.back())) {
    peak = std::max(peak, function(edges.back()));
    edges.push_back(2 * edges.back());
  }
  return edges;
}

/// Where a custom shape has faded, against its size at the middle of its mass: it may have no peak.
double end_of(const Piecewise& pieces) {
  std::vector<double> masses;
  for (std::size_t p = 0; p < pieces.pieces(); ++p) {
    masses.push_back(pieces.length(p) * absolute_dot(panel_rule().weights, pieces.samples[p]));
  }
  std::partial_sum(masses.begin(), masses.end(), masses.begin());
  const auto middle = std::ranges::lower_bound(masses, masses.back() / 2) - masses.begin();
  const double size = magnitude(pieces.samples[static_cast<std::size_t>(middle)]);
  std::size_t count = pieces.pieces();
  while (count > 1 && magnitude(pieces.samples[count - 1]) <= kFaded * size) --count;
  return pieces.edges[count];
}

/// Panels are bisected until the rule has the mass of each, and of its first half.
std::vector<double> bisected_edges(const ShapeFunction& function) {
  const Piecewise& pieces = *function.sampled();
  if (pieces.pieces() == 0) return {0, 1};
  const auto is_resolved = [&](double from, double to) {
    double error = pieces.mass(from, to).value;
    for_each_node(from, to, [&](double lag, double weight) { error -= weight * function(lag); });
    return !(std::abs(error) > kPanelError * pieces.bulk);
  };
  std::vector<double> ends{end_of(pieces)};
  const std::vector<double>& breaks = function.shape().breaks;
  for (auto lag = breaks.rbegin(); lag != breaks.rend(); ++lag) {
    if (*lag > 0 && *lag < ends.back()) ends.push_back(*lag);
  }
  std::vector<double> edges{0};
  while (!ends.empty()) {
    const double from = edges.back();
    const double to = ends.back();
    const double middle = std::midpoint(from, to);
    if (middle == from || middle == to || (is_resolved(from, to) && is_resolved(from, middle))) {
      edges.push_back(to);
      ends.pop_back();
    } else {
      ends.push_back(middle);
    }
  }
  return edges;
}

}  // namespace

Form::Form(const Shape& shape, double form_delay)
    : function(shape, kInfinity, "shape"),
      delay(form_delay),
      integral(function.integral()),
      edges(function.sampled() != nullptr ? bisected_edges(function) : doubling_edges(function)) {
  for (double& edge : edges) edge += delay;
}

LagBasis::LagBasis(std::span<const Form* const> forms) {
  std::vector<double> edges;
  for (const Form* form : forms) edges.insert(edges.end(), form->edges.begin(), form->edges.end());
  std::ranges::sort(edges);
  for (std::size_t k = 1; k < edges.size(); ++k) {
    if (edges[k] == edges[k - 1]) continue;
    for_each_node(edges[k - 1], edges[k], [&](double lag, double weight) {
      lags.push_back(lag);
      durations.push_back(weight);
    });
  }
  double longest = 0;
  for (const Form* form : forms) {
    std::vector<double>& row = values_.emplace_back();
    for (const double lag : lags) row.push_back(form->function(lag - form->delay));
    extents.push_back(extent_of(row));
    longest = std::max(longest, extents.back().duration);
  }
  for (std::size_t a = 0; a < size(); ++a) complete(a, forms[a]->integral);
  fit_ = least_squares(forms, longest > 0 ? kPenalty / longest : 0);
  projection = least_squares(forms, 0);
  for (std::size_t t = 0; t < nodes(); ++t) {
    for (std::size_t a = 0; a < size(); ++a)
      duals.push_back(projection[a * nodes() + t] / durations[t]);
  }
}

LagBasis::Extent LagBasis::extent_of(std::span<const double> row) const {
  double mass = 0;
  double energy = 0;
  std::size_t peak = 0;
  for (std::size_t t = 0; t < row.size(); ++t) {
    mass += durations[t] * std::abs(row[t]);
    energy += durations[t] * row[t] * row[t];
    if (std::abs(row[t]) > std::abs(row[peak])) peak = t;
  }
  if (!(energy > 0)) return {.mass = 0, .duration = 0, .width = kInfinity, .peak = 0};
  return {mass, mass / energy * mass, energy / row[peak] / row[peak], lags[peak]};
}

/// The rule's own small error is spread over the form. A heavy tail gets a long, faint node.
void LagBasis::complete(std::size_t form, double integral) {
  const Extent& extent = extents[form];
  if (extent.mass == 0) return;
  const double missed =
      integral - std::inner_product(durations.begin(), durations.end(), values_[form].begin(), 0.0);
  if (std::abs(missed) <= kRuleError * extent.mass) {
    for (double& value : values_[form]) value += missed / extent.mass * std::abs(value);
    return;
  }
  const double height = std::copysign(kFaded * extent.mass / extent.duration, missed);
  durations.push_back(missed / height);
  for (std::size_t a = 0; a < size(); ++a) values_[a].push_back(a == form ? height : 0);
}

/// The penalty multiplies the square of the error in the integral.
std::vector<double> LagBasis::least_squares(std::span<const Form* const> forms,
                                            double penalty) const {
  std::vector<double> normal(size() * size());
  for (std::size_t a = 0; a < size(); ++a) {
    for (std::size_t b = 0; b < size(); ++b) {
      double product = 0;
      for (std::size_t t = 0; t < nodes(); ++t)
        product += durations[t] * values_[a][t] * values_[b][t];
      if (a == b) product = product > 0 ? (1 + kRidge) * product : 1;
      normal[a * size() + b] = product + penalty * forms[a]->integral * forms[b]->integral;
    }
  }
  const Lu factors(size(), std::move(normal));
  std::vector<double> rows(size() * nodes());
  std::vector<double> column(size());
  for (std::size_t t = 0; t < nodes(); ++t) {
    for (std::size_t a = 0; a < size(); ++a) {
      column[a] = durations[t] * (values_[a][t] + penalty * forms[a]->integral);
    }
    factors.solve(column);
    for (std::size_t a = 0; a < size(); ++a) rows[a * nodes() + t] = column[a];
  }
  return rows;
}

std::vector<double> LagBasis::sum(std::span<const double> weights) const {
  std::vector<double> total(nodes());
  for (std::size_t a = 0; a < size(); ++a) {
    for (std::size_t t = 0; t < nodes(); ++t) total[t] += weights[a] * values_[a][t];
  }
  return total;
}

/// The kernel is scaled first, so that a linear effect is kept exactly, in spite of the ridge.
void LagBasis::fit(std::span<const double> effect, std::span<double> weights) const {
  const std::vector<double> kernel = sum(weights);
  double overlap = 0;
  double mass = 0;
  for (std::size_t t = 0; t < nodes(); ++t) {
    overlap += durations[t] * (kernel[t] < 0 ? -effect[t] : effect[t]);
    mass += durations[t] * std::abs(kernel[t]);
  }
  const double scale = mass > 0 ? overlap / mass : 0;
  std::vector<double> changes(size());
  for (std::size_t a = 0; a < size(); ++a) {
    for (std::size_t t = 0; t < nodes(); ++t) {
      changes[a] += fit_[a * nodes() + t] * (effect[t] - scale * kernel[t]);
    }
  }
  // A long silence is past what the forms can follow, and would be fitted with a burst before it.
  const auto [lowest, highest] = std::ranges::minmax(effect);
  const double ceiling = std::max(highest, 0.0) + kOvershoot * std::max(highest, -lowest);
  const std::vector<double> change = sum(changes);
  double share = 1;
  for (std::size_t t = 0; t < nodes(); ++t) {
    const double room = std::max(ceiling - scale * kernel[t], 0.0);
    if (change[t] > room) share = std::min(share, room / change[t]);
  }
  for (std::size_t a = 0; a < size(); ++a) weights[a] = scale * weights[a] + share * changes[a];
}

}  // namespace hawkes_cumulants::detail::clipping

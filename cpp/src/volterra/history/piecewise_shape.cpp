#include "volterra/history/piecewise_shape.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/shape_function.hpp"
#include "quadrature/fit.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kFarthest = 1e32;  // Of a power law, in units of its scale.
constexpr double kFolds = 64;       // By which a bent tail falls before it ends.
constexpr double kSlopePerError = 40;
// A covariance at a long lag needs more of a kernel than its integral does: an exponential tail,
// until it underflows.
constexpr double kStretch = 10;
constexpr double kSlight = 1e-4;
constexpr double kRough = 1e-12;  // Ten times the error of sampling.

template <class Values>
Samples sample(const Values& function, double from, double to) {
  Samples values;
  for (std::size_t k = 0; k < kNodes; ++k) {
    values[k] = function(from + (to - from) * panel_rule().nodes[k]);
  }
  return values;
}

Piecewise power_law(const ShapeFunction& function, double horizon) {
  const Shape& shape = function.shape();
  const double end = std::isinf(horizon) ? kFarthest * shape.scale : horizon;
  Piecewise pieces{.edges = {0}, .samples = {}};
  for (double lag = 0; lag <= end && function(lag) > kNegligible; lag = pieces.edges.back()) {
    pieces.edges.push_back(lag + (shape.scale + lag) / std::max(2.0, shape.exponent));
    pieces.samples.push_back(sample(function, lag, pieces.edges.back()));
  }
  const double last = pieces.edges.back();
  if (std::isinf(horizon) && last > end) {
    pieces.is_heavy = true;
    pieces.rest = function(last) * (shape.scale + last) / (shape.exponent - 1);
  }
  return pieces;
}

/// (k(u) + c / Y) exp(−u / Y), where c makes up for what the exponential takes away.
Piecewise with_bent_tail(const Piecewise& whole) {
  const double reach = whole.edges.back() / kFolds;
  Piecewise bent{.edges = {0},
                 .samples = {},
                 .poles = whole.poles,
                 .error = std::max(whole.error, whole.end_error)};
  for (const double edge : whole.edges) {
    while (bent.edges.back() < edge)
      bent.edges.push_back(std::min(edge, bent.edges.back() + reach));
  }
  double lost = whole.rest;
  const auto taken = [&](double lag) { return -std::expm1(-lag / reach) * whole.value(lag); };
  for (std::size_t p = 0; p < bent.pieces(); ++p) {
    const double from = bent.edges[p];
    const double to = bent.edges[p + 1];
    lost += (to - from) * dot(panel_rule().weights, sample(taken, from, to));
  }
  const auto value = [&](double lag) {
    return (whole.value(lag) + lost / reach) * std::exp(-lag / reach);
  };
  for (std::size_t p = 0; p < bent.pieces(); ++p) {
    bent.samples.push_back(sample(value, bent.edges[p], bent.edges[p + 1]));
  }
  return bent;
}

}  // namespace

/// The mean is taken out first, so that it leaves no rounding in the other coefficients.
PiecewiseShape::Polynomial::Polynomial(const Samples& values) : size(magnitude(values)) {
  if (size == 0) return;
  Samples scaled;
  for (std::size_t k = 0; k < kNodes; ++k) scaled[k] = values[k] / size;
  const double mean = dot(panel_rule().weights, scaled);
  for (double& value : scaled) value -= mean;
  coefficients = detail::apply(panel_rule().to_legendre, scaled);
  coefficients[0] += mean;
  for (std::size_t n = 1; n < kNodes; ++n) {
    if (std::abs(coefficients[n]) > 2 * kEpsilon) degree = n;
  }
}

PiecewiseShape::PiecewiseShape(const Shape& shape, double horizon) {
  if (shape.kind == Shape::Kind::custom) {
    SampleRequest request = lag_request(shape, horizon, "shape");
    request.stretch = kStretch;
    pieces_ = sample_function(shape.function, request);
    pieces_.require_integrable("shape");
  } else {
    pieces_ = power_law(ShapeFunction(shape, horizon, "shape"), horizon);
  }
  if (pieces_.pieces() == 0) pieces_ = {.edges = {0, 1}, .samples = {Samples{}}};
  if (pieces_.is_heavy) pieces_ = with_bent_tail(pieces_);
  trace_outline(horizon);
}

PiecewiseShape::PiecewiseShape(Piecewise pieces) : pieces_(std::move(pieces)) {
  trace_outline(pieces_.edges.back());
}

void PiecewiseShape::trace_outline(double horizon) {
  outline_.error = pieces_.error + 2 * kEpsilon;
  std::vector<double> masses;
  double before = 0;
  for (std::size_t p = 0; p < pieces_.pieces(); ++p) {
    const double size = polynomials_.emplace_back(pieces_.samples[p]).size;
    if (p > 0 && size > before) outline_.last_rise = pieces_.edges[p + 1];
    outline_.peak = std::max(outline_.peak, size);
    before = size;
    masses.push_back((p > 0 ? masses.back() : 0) + size * pieces_.length(p));
  }
  // The slivers around a singular start, as of √u, hold too little to set the pace.
  const auto first = std::ranges::lower_bound(masses, kSlight * masses.back()) - masses.begin();
  outline_.rate = 2 / pieces_.length(static_cast<std::size_t>(first));
  first_bulk_ = static_cast<std::size_t>(first);
  find_corners(horizon, masses.back());
}

/// An edge is a corner unless one polynomial fits across it. A drop ends a box that started at lag
/// 0 or later, and no corner has more than the whole mass behind it.
void PiecewiseShape::find_corners(double horizon, double mass) {
  const std::size_t count = pieces_.pieces();
  const auto value = [&](double lag) { return pieces_.value(lag); };
  for (std::size_t e = 0; e <= count && pieces_.edges[e] < horizon; ++e) {
    const double lag = pieces_.edges[e];
    const double half =
        std::min(pieces_.length(e > 0 ? e - 1 : e), pieces_.length(e < count ? e : e - 1)) / 2;
    const Samples left = e > 0 ? pieces_.samples[e - 1] : Samples{};
    const Samples right = e < count ? pieces_.samples[e] : Samples{};
    const double size = std::max(magnitude(left), magnitude(right));
    const double local_error = tail(sample(value, lag - half, lag + half));
    if (local_error <= kRough * size + kNegligible) continue;
    if (size <= 1e-16 * outline_.peak || (e > 0 && lag * outline_.rate < 1e-9)) {
      outline_.corners.push_back({lag, 1, 0});
      continue;
    }
    outline_.last_rise = std::max(outline_.last_rise, lag);
    const double before = dot(panel_rule().at_end, left);
    const double after = dot(panel_rule().at_start, right);
    const double jump = std::abs(after - before);
    const double bend = kSlopePerError * local_error / half;
    const double box = std::abs(after) < std::abs(before) ? lag : kInfinity;
    outline_.corners.push_back(jump > local_error / 2
                                   ? Corner{lag, 1, jump, std::min(box, mass / jump)}
                                   : Corner{lag, 2, bend, std::sqrt(mass / bend)});
  }
}

std::optional<std::size_t> PiecewiseShape::degree(double from, double to) const {
  if (from >= pieces_.edges.back()) return 0;
  const std::size_t p = pieces_.find(from);
  return to <= pieces_.edges[p + 1] ? std::optional(polynomials_[p].degree) : std::nullopt;
}

void PiecewiseShape::sample_at(double from, double width, double factor, Samples& values) const {
  const Samples& nodes = panel_rule().nodes;
  const std::vector<double>& edges = pieces_.edges;
  values = {};
  for (std::size_t p = pieces_.find(from); p < pieces_.pieces() && edges[p] < from + width; ++p) {
    vectorised([&](auto) {
      const double per_length = 1 / pieces_.length(p);
      std::array<double, kNodes> places;
      for (std::size_t k = 0; k < kNodes; ++k) {
        places[k] = ((from - edges[p]) + width * nodes[k]) * per_length;
      }
      const std::array<double, kNodes> own = polynomials_[p].at(places);
      const double size = factor * polynomials_[p].size;
      // Each piece overwrites the one before it, so that rounding leaves no node between the two.
      for (std::size_t k = 0; k < kNodes; ++k)
        values[k] = places[k] < 0 ? values[k] : size * own[k];
    });
  }
  if (from + width <= edges.back()) return;
  for (std::size_t k = 0; k < kNodes; ++k) {
    if (from + width * nodes[k] > edges.back()) values[k] = 0;
  }
}

double PiecewiseShape::largest(double from, double to) const {
  double size = 0;
  if (from >= pieces_.edges.back()) return size;
  for (std::size_t p = pieces_.find(from); p < pieces_.pieces() && pieces_.edges[p] < to; ++p) {
    size = std::max(size, polynomials_[p].size);
  }
  return size;
}

double PiecewiseShape::smooth_length(double from, double to) const {
  const auto next = std::ranges::upper_bound(outline_.corners, from, {}, &Corner::lag);
  if (next != outline_.corners.end() && next->lag < to) return 0;
  double shortest = kInfinity;
  if (from >= pieces_.edges.back()) return shortest;
  for (std::size_t p = pieces_.find(from); p < pieces_.pieces() && pieces_.edges[p] < to; ++p) {
    shortest = std::min(shortest, pieces_.length(p));
  }
  return shortest;
}

}  // namespace hawkes_cumulants::detail

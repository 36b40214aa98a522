/// The rule of every panel: a function on [0, 1] is held as its values at 16 Gauss nodes.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

namespace hawkes_cumulants::detail {

inline constexpr std::size_t kNodes = 16;

/// A function's values at the nodes, which stand for the polynomial of degree 15 through them.
struct alignas(64) Samples : std::array<double, kNodes> {};

/// A linear map of such polynomials: out[i] = Σ_k map[i][k] · in[k].
using NodeMatrix = std::array<Samples, kNodes>;

struct PanelRule {
  Samples nodes;           ///< Rising, inside (0, 1).
  Samples weights;         ///< They sum to 1.
  Samples barycentric;     ///< Of Lagrange's formula (Berrut and Trefethen, 2004).
  Samples at_start;        ///< They give the value at 0, by dot(),
  Samples at_end;          ///< and at 1.
  NodeMatrix to_legendre;  ///< From values to the coefficients of P_n(2x − 1).
};

const PanelRule& panel_rule();

inline void add_scaled(double factor, const Samples& term, Samples& sum) {
  for (std::size_t k = 0; k < kNodes; ++k) sum[k] += factor * term[k];
}

inline double dot(const Samples& a, const Samples& b) {
  std::array<double, 4> sums{};
  for (std::size_t k = 0; k < kNodes; ++k) sums[k % 4] += a[k] * b[k];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/// The same sum of absolute values, to which the rounding of dot() is in proportion.
inline double absolute_dot(const Samples& a, const Samples& b) {
  std::array<double, 4> sums{};
  for (std::size_t k = 0; k < kNodes; ++k) sums[k % 4] += std::abs(a[k] * b[k]);
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/// The weights that give a polynomial's value at x, by dot().
Samples interpolation_weights(double x);

/// That value, found more quickly. Its last bits depend on the processor.
double interpolate(const Samples& values, double x);

/// The map to the values at the nodes of [from, to], which may run backward.
NodeMatrix restriction(double from, double to);

Samples apply(const NodeMatrix& map, const Samples& values);

/// The derivative on [0, 1]: exactly 0 if the values are constant but for rounding.
Samples slopes(const Samples& values);

/// The largest absolute value; NaN if any is.
double magnitude(const Samples& values);

/// The size of the last two Legendre coefficients, which estimates the error of interpolation.
double tail(const Samples& values);

}  // namespace hawkes_cumulants::detail

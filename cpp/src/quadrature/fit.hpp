/// How well the polynomials of a panel stand for the functions behind them, judged by the decay of
/// their Legendre coefficients (Trefethen, Approximation Theory and Approximation Practice, 2013).
#pragma once

#include <span>

#include "quadrature/panel_rule.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

/// The measures of a function with several components, each summed over those.
struct Fit {
  double tail;   ///< The error of interpolation, from the last Legendre coefficients.
  double gain;   ///< How much smaller an integral's error is, from how fast they fall.
  double size;   ///< Over the whole panel.
  double end;    ///< The size toward the end of the panel, which is what later panels inherit.
  double first;  ///< The size near the start.
  double last;   ///< The size at the last node alone.

  /// Whether the coefficients fall by under a tenth in four degrees, as those of noise do.
  [[nodiscard]] bool has_plateau() const { return gain > 1e-3; }
};

/// Each component counts for its share, if there are any.
Fit fit(std::span<const Samples> components, std::span<const double> shares = {});

/// A few nodes that show how large a smooth function gets on a panel. The last is Fit::last's.
inline constexpr std::array<std::size_t, 4> kSpreadNodes{1, 5, 10, kNodes - 1};

/// The size of a function at one node, summed over its components.
inline double size_at(std::size_t node, std::span<const Samples> components,
                      std::span<const double> shares = {}) {
  double size = 0;
  for (std::size_t c = 0; c < components.size(); ++c) {
    size += (shares.empty() ? 1 : shares[c]) * std::abs(components[c][node]);
  }
  return size;
}

}  // namespace hawkes_cumulants::detail

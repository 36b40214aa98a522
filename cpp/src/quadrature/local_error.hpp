/// How well the polynomials of a panel stand for the functions behind them.
#pragma once

#include <span>

#include "quadrature/panel_rule.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

/// The measures of a function with several components, each summed over those.
struct Fit {
  double tail;  ///< The error of interpolation, from the last Legendre coefficients.
  double gain;  ///< How much smaller an integral's error is, from how fast they fall.
  double size;  ///< Over the whole panel.
  double end;   ///< The size toward the end of the panel, which is what later panels inherit.
};

Fit fit(std::span<const Samples> components);

/// The worst relative errors among a table's entries.
struct LocalError {
  struct Errors {
    double pointwise = 0;
    double integrated = 0;  ///< Of an integral over the whole panel, against a smooth function.
  };

  Errors within;       ///< Relative to each entry's size on the panel.
  Errors carried;      ///< Relative to what is left of it at the end.
  bool finite = true;  ///< Whether all values are.
  double noise = 0;    ///< What cancellation left, which no shorter panel would lessen.

  /// Takes in one more entry, an error of another kind, or another part of the table.
  void include(std::span<const Samples> entry);
  void include(double error) { include(LocalError{{error, error}, {error, error}}); }
  void include(const LocalError& other);

  /// Takes in the rounding of a sum, from one of its two terms. Inhibition can cancel a signal that
  /// decays as the kernel does, ever more closely.
  void include_cancellation(std::span<const Samples> sum, std::span<const Samples> term);
};

}  // namespace hawkes_cumulants::detail

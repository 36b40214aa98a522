#pragma once

#include "distribution/cgf.hpp"

namespace hawkes_cumulants::detail {

/// The law of the random part of an observable, at one point.
class Law {
 public:
  virtual ~Law() = default;

  [[nodiscard]] virtual double cdf(double x) const = 0;
  [[nodiscard]] virtual double sf(double x) const = 0;
  /// The probability of x on a lattice, and otherwise the density.
  [[nodiscard]] virtual double density(double x) const = 0;
  /// The least x at which cdf reaches q, for 0 < q < 1.
  [[nodiscard]] virtual double ppf(double q) const = 0;

  /// Whether sf(x) is too small for its absolute error, so that tail() should be asked.
  [[nodiscard]] virtual bool needs_tail(double /*x*/) const { return false; }
  struct Estimate {
    double value;
    double error;
  };
  [[nodiscard]] virtual Estimate tail(double x, const Cgf& /*cgf*/) const { return {sf(x), 0}; }

  struct Facts {
    double atom = 1;  ///< The probability that no spike contributes.
    double negative_mass = 0;
    double error = 0;  ///< Of cdf; on a lattice, of each probability.
  };
  Facts facts;
};

/// The error allowed in a tail probability, relative to it or to kSmallestTail.
inline constexpr double kTailTolerance = 3e-4;
inline constexpr double kSmallestTail = 1e-12;

}  // namespace hawkes_cumulants::detail

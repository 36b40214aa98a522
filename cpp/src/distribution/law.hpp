#pragma once

#include <functional>

#include "distribution/cgf.hpp"

namespace hawkes_cumulants::detail {

/// Gives the generating function to a question that needs more sweeps. Most do not.
using LazyCgf = std::function<Cgf()>;

/// The law of the random part of an observable, at one point. Parts of it may be computed only as
/// they are asked for, but no value depends on what was asked before.
class Law {
 public:
  virtual ~Law() = default;

  struct Estimate {
    double value;
    double error = 0;
  };

  [[nodiscard]] virtual double cdf(double x, const LazyCgf& cgf) const = 0;
  /// Its error is given only where that may exceed kTailTolerance.
  [[nodiscard]] virtual Estimate sf(double x, const LazyCgf& cgf) const = 0;
  /// The probability of x on a lattice, and otherwise the density.
  [[nodiscard]] virtual double density(double x, const LazyCgf& cgf) const = 0;
  /// The least x at which cdf reaches q, for 0 < q < 1.
  [[nodiscard]] virtual double ppf(double q, const LazyCgf& cgf) const = 0;

  struct Facts {
    double atom = 1;  ///< The probability that no spike contributes.
    double negative_mass = 0;
  };
  Facts facts;
};

/// The error allowed in a tail probability, relative to it or to kSmallestTail.
inline constexpr double kTailTolerance = 3e-4;
inline constexpr double kSmallestTail = 1e-12;

}  // namespace hawkes_cumulants::detail

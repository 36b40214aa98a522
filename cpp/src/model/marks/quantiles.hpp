/// A law by its quantiles, as a function of the log odds t = log(p / (1 − p)). That stretches both
/// tails, so that a power law there is an exponential in t, and t itself has the logistic law.
#pragma once

#include <cmath>
#include <vector>

#include "hawkes_cumulants/function.hpp"
#include "quadrature/piecewise_fit.hpp"

namespace hawkes_cumulants::detail {

inline double logistic(double t) { return 1 / (1 + std::exp(-t)); }
inline double logistic_density(double t) { return logistic(t) * logistic(-t); }

/// Every law is sampled up to these log odds, and further for as long as its functions hold up.
inline constexpr double kBulk = 16;

/// A function of the log odds: the mark, or a function of that.
struct OfLogOdds {
  std::vector<Piece> pieces;  ///< Rising, with one component.

  [[nodiscard]] double from() const { return pieces.front().from; }
  [[nodiscard]] double to() const { return pieces.back().to; }
  /// The piece that holds t, or else the nearest.
  [[nodiscard]] const Piece& piece_at(double t) const;
  /// It is exact where the function is level, and constant beyond the ends.
  [[nodiscard]] double operator()(double t) const;
};

/// Throws std::invalid_argument unless the functions give a law of marks. `upper` may be empty.
OfLogOdds sample_quantiles(const Function& quantile, const Function& upper);

/// function(mark), with an edge where the mark passes each of the rising `breaks`. It covers less
/// of a tail than the marks do if the function is not finite there.
OfLogOdds sample_function_of(const OfLogOdds& marks, const Function& function,
                             const std::vector<double>& breaks);

}  // namespace hawkes_cumulants::detail

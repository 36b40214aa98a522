/// Product integration: a shape with features of any width, times a polynomial that is known at a
/// few lags.
#pragma once

#include <array>
#include <cstddef>

#include "volterra/history/piecewise_shape.hpp"

namespace hawkes_cumulants::detail {

/// For 16 lags or 32.
template <std::size_t Lags>
class LagRule {
 public:
  using Values = std::array<double, Lags>;

  static const LagRule& get();

  /// Chebyshev's extrema on [0, 1]. The polynomial is exact at the ends, where a short shape lies.
  [[nodiscard]] const Values& lags() const { return lags_; }

  /// The weights of its values, with [0, 1] stretched over a window of the shape.
  [[nodiscard]] Values weights(const PiecewiseShape& profile, double from, double width) const;

 private:
  LagRule();

  template <class Points>
  void add(const Points& masses, const Points& places, double scale, Values& totals) const;

  Values lags_{};
  Values signs_{};  ///< Their barycentric weights.
};

}  // namespace hawkes_cumulants::detail

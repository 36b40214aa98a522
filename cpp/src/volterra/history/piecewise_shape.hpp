#pragma once

#include <vector>

#include "quadrature/piecewise.hpp"
#include "volterra/history/convolver.hpp"

namespace hawkes_cumulants::detail {

/// A power law or a custom shape as polynomial pieces, from lag 0 to a horizon.
class PiecewiseShape {
 public:
  /// An endless tail is bent down past any lag that can be observed, keeping its integral, so that
  /// a stationary sweep can reach its end.
  PiecewiseShape(const Shape& shape, double horizon);

  /// These very pieces, whose end is no corner.
  explicit PiecewiseShape(Piecewise pieces);

  /// The first piece past the slivers around a singular start.
  [[nodiscard]] std::size_t first_bulk() const { return first_bulk_; }
  [[nodiscard]] const Piecewise& pieces() const { return pieces_; }
  [[nodiscard]] const Outline& outline() const { return outline_; }

  /// About its largest size at these lags; 0 only if it is 0 at them all.
  [[nodiscard]] double largest(double from, double to) const;

  /// The longest window, among these lags, on which it is sure to be one polynomial.
  [[nodiscard]] double smooth_length(double from, double to) const;

 private:
  void trace_outline(double horizon);
  void find_corners(double horizon);

  Piecewise pieces_;
  Outline outline_{};
  std::size_t first_bulk_ = 0;
};

}  // namespace hawkes_cumulants::detail

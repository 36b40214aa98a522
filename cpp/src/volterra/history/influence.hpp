/// What a polynomial on one panel gives on another, when it is convolved with a profile.
#pragma once

#include "volterra/history/piecewise_shape.hpp"

namespace hawkes_cumulants::detail {

/// An earlier panel, the time that follows it, and a later panel: the length of each.
struct PanelPair {
  double source;
  double gap;
  double target;

  /// The lags that join them, less a sliver at each end that only rounding puts past a corner.
  [[nodiscard]] double least_lag() const { return gap + sliver(); }
  [[nodiscard]] double most_lag() const { return gap + source + target - sliver(); }

  auto operator<=>(const PanelPair&) const = default;

 private:
  [[nodiscard]] double sliver() const { return 1e-10 * (source < target ? source : target); }
};

/// Whether any function on the source has the influence of its best fit by one polynomial.
bool sees_only_the_fit(const PiecewiseShape& profile, const PanelPair& pair);

SeriesMap influence(const PiecewiseShape& profile, const PanelPair& pair);

/// The influence of a panel on itself.
SeriesMap own_influence(const PiecewiseShape& profile, double length);

}  // namespace hawkes_cumulants::detail

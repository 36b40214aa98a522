/// Maps that restrict a series to a part of its interval, made from one another or many at a time.
#pragma once

#include <array>

#include "volterra/series.hpp"

namespace hawkes_cumulants::detail {

/// The weighted sum of the restrictions to parts of one width, each of which starts at
/// `rest · places[q]`. The width and the rest add up to 1.
SeriesMap sum_of_restrictions(double width, double rest, const std::array<double, kNodes>& places,
                              const std::array<double, kNodes>& weights);

/// The same map, with both intervals running backward.
SeriesMap mirrored(const SeriesMap& map);

/// From a series on a part of this width to its best fit on the whole, given the restriction.
SeriesMap fit_of(const SeriesMap& restriction, double width);

}  // namespace hawkes_cumulants::detail

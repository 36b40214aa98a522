/// Polynomials on [0, 1] as coefficients of the orthonormal Legendre basis, √(2n + 1) P_n(2x − 1).
/// In that basis, the best fit to a function on a longer interval is a transposed restriction.
#pragma once

#include <array>
#include <span>

#include "quadrature/panel_rule.hpp"

namespace hawkes_cumulants::detail {

using Series = Samples;

/// A linear map of series: row n is the image of basis polynomial n.
using SeriesMap = std::array<Series, kNodes>;

struct SeriesBasis {
  SeriesMap from_nodes;
  SeriesMap to_nodes;
  Series at_end;  ///< The value of each polynomial at 1.
};

const SeriesBasis& series_basis();

/// A part of [0, 1], with what lies on either side, so that whichever is thin keeps its digits.
struct Part {
  double before = 0;
  double width = 1;
  double after = 0;

  [[nodiscard]] bool is_whole() const { return before == 0 && after == 0; }
};

/// Cuts a part out of a polynomial, stretches it over a part of another interval, and gives the
/// best fit to that, with 0 outside.
SeriesMap transfer(Part source, Part target);

/// From M to the φ that starts at 0 and obeys φ′ = −decay · φ + M, by the discontinuous Galerkin
/// method (Lesaint and Raviart, 1974): of order 31 at the end, and stable on a panel of any length.
SeriesMap leaky_integration(double decay, double length);

/// `first`, and then `second`.
SeriesMap compose(const SeriesMap& first, const SeriesMap& second);

void set_images(std::span<const Series> in, const SeriesMap& map, std::span<Series> out);
void add_images(std::span<const Series> in, const SeriesMap& map, std::span<Series> out);

}  // namespace hawkes_cumulants::detail

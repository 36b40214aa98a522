#pragma once

#include <span>
#include <vector>

#include "quadrature/piecewise.hpp"
#include "quadrature/piecewise_fit.hpp"

namespace hawkes_cumulants::detail {

/// The function that these pieces cover, with an edge at each of the rising `breaks`. Elsewhere
/// neighbours are joined wherever one polynomial serves, which leaves a single edge at a kink.
/// `lost` is the integral of the error that fitting left. A heavy tail gets its rest.
Piecewise assemble(std::vector<Piece> pieces, std::span<const double> breaks, double lost,
                   bool is_heavy = false);

}  // namespace hawkes_cumulants::detail

#pragma once

#include <span>

#include "quadrature/panel_rule.hpp"

namespace hawkes_cumulants::detail {

/// Replaces each x + iy by exp(x + iy) − 1, with an error of a few roundings of x and y.
void complex_expm1(std::span<Samples> real, std::span<Samples> imaginary);

}  // namespace hawkes_cumulants::detail

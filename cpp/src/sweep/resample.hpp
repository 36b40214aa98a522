#pragma once

#include <span>

#include "quadrature/panel_rule.hpp"

namespace hawkes_cumulants::detail {

/// Sets `out` to the values of many polynomials at the nodes of [from, to], which may run backward.
void resample(const Samples* polynomials, double from, double to, std::span<Samples> out);

}  // namespace hawkes_cumulants::detail

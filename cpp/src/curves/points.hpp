#pragma once

#include <vector>

#include "recursion/integrate.hpp"

namespace hawkes_cumulants::detail {

/// The plan's cumulants without their constants, as [point][integrand], by the cheapest method. A
/// point that a quicker one cannot vouch for gets a sweep of its own.
std::vector<Integral> cumulants_at_points(Setting& setting, const Observed& observed,
                                          const TablePlan& plan);

}  // namespace hawkes_cumulants::detail

/// Means and covariances of counts in a stationary model, in any number of windows.
///
/// With c the covariance density of two populations, their counts in the windows I and J have the
/// covariance ∫ c(l) · |I ∩ (J + l)| dl (Daley and Vere-Jones, An Introduction to the Theory of
/// Point Processes, 8.1). At l > 0, c is the cumulant density of the first one's intensity, l
/// earlier.
#pragma once

#include <cstddef>
#include <span>

#include "recursion/integrate.hpp"

namespace hawkes_cumulants::detail {

/// Sets the results as [point][integrand], if the job is of that kind and this is cheaper than so
/// many plain sweeps. Says whether it did.
bool set_from_windows(Setting& setting, const Observed& observed, const TablePlan& plan,
                      std::size_t sweeps, std::span<Integral> results);

}  // namespace hawkes_cumulants::detail

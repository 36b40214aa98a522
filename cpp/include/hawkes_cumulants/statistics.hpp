/// The familiar statistics, from the exact cumulants κn, with one value for each point.
///
/// A ratio is NaN where its denominator is 0. Inhibition can make a variance negative: its root is
/// then NaN, and the result is marked as rectified.
#pragma once

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/result.hpp"

namespace hawkes_cumulants {

Result mean(const Hawkes& model, const Observable& x, const Options& options = {});
Result variance(const Hawkes& model, const Observable& x, const Options& options = {});

/// √κ2: Python's `std`, a name that C++ has taken.
Result standard_deviation(const Hawkes& model, const Observable& x, const Options& options = {});

/// κ3 / κ2^(3/2).
Result skewness(const Hawkes& model, const Observable& x, const Options& options = {});

/// κ4 / κ2²: the excess over a Gaussian's.
Result kurtosis(const Hawkes& model, const Observable& x, const Options& options = {});

/// κ2 / κ1.
Result fano_factor(const Hawkes& model, const Observable& x, const Options& options = {});

Result covariance(const Hawkes& model, const Observable& x, const Observable& y,
                  const Options& options = {});
Result correlation(const Hawkes& model, const Observable& x, const Observable& y,
                   const Options& options = {});

}  // namespace hawkes_cumulants

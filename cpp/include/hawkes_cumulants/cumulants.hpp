/// Exact joint cumulants and moments, of any order.
///
/// Each function returns one value for each point of its observables, along the last axis. Each
/// meets `options.rtol`, relative to the integral of the absolute value of the cumulant's
/// integrand, or throws AccuracyError. Moments inherit the errors of the cumulants.
#pragma once

#include <vector>

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/result.hpp"

namespace hawkes_cumulants {

/// The joint cumulant of the observables. Repeating one raises its order cheaply.
Result cumulant(const Hawkes& model, const std::vector<Observable>& observables,
                const Options& options = {});

/// The mean of the product of the observables.
Result moment(const Hawkes& model, const std::vector<Observable>& observables,
              const Options& options = {});

/// The cumulants of x, of orders 1 to `order`. The shape is (order, points).
Result cumulants(const Hawkes& model, const Observable& x, int order, const Options& options = {});

/// The raw moments of x, of orders 1 to `order`. The shape is (order, points).
Result moments(const Hawkes& model, const Observable& x, int order, const Options& options = {});

/// Entry (k1, …, kp) is the joint cumulant that repeats observable i ki times, for ki ≤ orders[i].
/// The shape is (orders[0] + 1, …, points), and entry (0, …, 0) is 0.
Result cumulant_table(const Hawkes& model, const std::vector<Observable>& observables,
                      const std::vector<int>& orders, const Options& options = {});

/// Entry (i1, …, in) is the joint cumulant of those observables; order 2 is the covariance matrix.
/// The shape is (p, …, p, points) for p observables.
Result cumulant_tensor(const Hawkes& model, const std::vector<Observable>& observables, int order,
                       const Options& options = {});

}  // namespace hawkes_cumulants

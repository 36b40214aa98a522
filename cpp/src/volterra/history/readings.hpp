/// A solution that is integrated, and otherwise read only at a few known times, need not resolve
/// its kinks. On each panel its error is orthogonal to the polynomials, so it all but cancels in an
/// integral. Γ M is such an integral, so g + Γ M is far more accurate at a point than M is: Sloan's
/// iterated Galerkin method (1976).
#pragma once

#include <memory>
#include <vector>

#include "quadrature/time.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {

struct Readings {
  std::vector<Time> times;     ///< Since the start of the sweep, rising.
  std::vector<double> values;  ///< Γ M, laid out [time][entry][neuron]: 0 where no panel lay.

  /// A panel's error counts for this times its length, if that is less than 1. The solver sets it.
  double discount_rate = 0;
};

/// A history solver that takes those readings, for exponential and rising shapes with any delays.
/// They must outlive it.
std::unique_ptr<VolterraSolver> make_reading_solver(const Network& network,
                                                    const Workload& workload, Readings& readings,
                                                    Job& job);

}  // namespace hawkes_cumulants::detail

/// Runs the sweeps that a list of observables needs, and holds them to the tolerance.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "recursion/integrator.hpp"
#include "sources/observed.hpp"

namespace hawkes_cumulants::detail {

/// A kind of table, and what one costs.
struct TablePlan {
  std::string name;  ///< What a MemoryError calls the job.
  double entries;
  double integrands;
  double bytes;  ///< Without the solver's.
  double work;   ///< Multiplications on one panel, likewise.
  std::function<std::unique_ptr<Integrands>()> make;
  bool against_mean_rate = false;  ///< Whether that takes the place of the immigrant intensity.
};

struct Integrals {
  std::vector<Integral> values;  ///< [point][integrand]
  double sampling_error = 0;     ///< The worst among the user's functions.
  bool rectified = false;        ///< Whether a mean rate is negative before the last observation.
};

/// Σ_j ∫ M ν_j dx for each integrand M, at each point. Where a sweep's own estimate cannot vouch
/// for a point, that point is swept again on finer panels until two results agree.
Integrals integrate(const Model& model, const Observed& observed, const TablePlan& plan, Job& job);

}  // namespace hawkes_cumulants::detail

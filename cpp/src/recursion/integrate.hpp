/// Runs the sweeps that a list of observables needs, and holds them to the tolerance.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "recursion/table_plan.hpp"
#include "sources/immigrant_intensity.hpp"
#include "sources/observed.hpp"

namespace hawkes_cumulants::detail {

class CumulantTable;

/// Follows a sweep for one point, to keep more of it than the integral. It has no say in the steps.
class Follower {
 public:
  virtual ~Follower() = default;

  /// The source lasts until end().
  virtual void begin(const Shifts& shifts, const Source& source) = 0;
  /// Takes in a step that stands.
  virtual void follow(const Panel& panel, const LocalError& error, const CumulantTable& table) = 0;
  /// The integral is complete, so the follower may fill the table again.
  virtual void end(const Integral& value, CumulantTable& table, VolterraSolver& solver,
                   ErrorControl& control) = 0;
};

/// What all sweeps of one job share.
struct Setting {
  const Model& model;
  const ImmigrantIntensity& immigrants;
  Job& job;
  double sampling_error;  ///< The worst among the user's functions so far.
  Follower* follower =
      nullptr;  ///< Of the first sweep, if the job has one point and a plain table.

  /// Call it on the job's own thread.
  std::unique_ptr<VolterraSolver> solver_for(const Workload& workload);
};

/// A sweep takes about so many panels.
inline constexpr double kUsualPanels = 6;

/// Sets Σ_j ∫ M ν_j dx at the points of these groups, among results that are laid out
/// [point][integrand]. Where a sweep's own estimate cannot vouch for a point, that point is swept
/// again on finer panels until two results agree.
void integrate(Setting& setting, const Observed& observed, const TablePlan& plan,
               const std::vector<Shifts>& groups, std::span<Integral> results);

}  // namespace hawkes_cumulants::detail

#pragma once

#include <span>
#include <vector>

#include "sweep/trajectory.hpp"

namespace hawkes_cumulants::detail::longrun {

/// The matrix Σ_k r_k ∫ Ψ_ik(s + lag) Ψ_jk(s) ds, row by row, with s running over the edges `bulk`.
std::vector<double> correlate(const Trajectory& psi, std::span<const Time> bulk,
                              std::span<const double> rates, double lag, Job& job);

}  // namespace hawkes_cumulants::detail::longrun

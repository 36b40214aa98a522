#pragma once

#include <memory>

#include "volterra/solver.hpp"
#include "volterra/state_space.hpp"

namespace hawkes_cumulants::detail {

/// The response of a small network: one matrix product for each panel, however long or stiff.
std::unique_ptr<VolterraSolver> make_dense_solver(const StateSpace& system, Job& job);

}  // namespace hawkes_cumulants::detail

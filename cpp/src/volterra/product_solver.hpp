#pragma once

#include <memory>

#include "volterra/solver.hpp"
#include "volterra/state_space.hpp"

namespace hawkes_cumulants::detail {

/// The response of a large state space, which uses the weights only through products.
std::unique_ptr<VolterraSolver> make_product_solver(const StateSpace& system, Job& job);

}  // namespace hawkes_cumulants::detail

#pragma once

#include <memory>

#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {

/// The response of any kernel, from the integral equation and its history.
std::unique_ptr<VolterraSolver> make_history_solver(const Network& network,
                                                    const Workload& workload, Job& job);

}  // namespace hawkes_cumulants::detail

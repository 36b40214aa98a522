#pragma once

#include "model/model.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::sampling {

/// How long a stable network takes, from silence, to come within about 1e-5 of its stationary
/// state.
double settling_time(const Model& model, Job& job);

}  // namespace hawkes_cumulants::detail::sampling

/// When a run begins and ends.
#pragma once

#include <vector>

#include "hawkes_cumulants/simulation.hpp"
#include "model/model.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::sampling {

/// Random spikes come in (first, last], on a clock whose 0 is the observables' time `origin`.
struct Run {
  double origin;
  double first;
  double last;
};

/// The run that the observables need. A stationary one has settled by time 0, and by the earliest
/// time that any of them remembers. If they lie far from 0 and count from no earlier time, the
/// origin moves to them, which changes no law.
Run run_for(const Model& model, const std::vector<Observable>& observables,
            const Sampling& sampling, Job& job);

/// Whether any observable sums spikes from time 0 on. In N(b) − N(a), those before a cancel.
bool counts_from_zero(const Model& model, const std::vector<Observable>& observables);

/// The share of a disturbance that each generation loses, at least: one less the branching ratio,
/// rounded down. Asking how far the weights could grow gives it a meaning under inhibition too.
double stability_margin(const Network& network, Job& job);

}  // namespace hawkes_cumulants::detail::sampling

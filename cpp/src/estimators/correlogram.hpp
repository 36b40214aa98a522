/// Rates and covariance densities, as averages over time and trials.
#pragma once

#include <vector>

#include "hawkes_cumulants/sample_cumulant.hpp"
#include "hawkes_cumulants/spikes.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::sampling {

Estimate measured_rates(const Spikes& spikes, Job& job);

/// The density of pairs of spikes in each bin of lags, less the product of the rates, as
/// [i][j][bin].
///
/// A trial of length T has room for the lag u during T − |u|, so each pair counts 1 / (T − |u|):
/// the translation correction (Ohser, 1983), which is unbiased for bins of any width. The product
/// of the measured rates is too large by their covariance. That is about F √(width / time) standard
/// errors for the Fano factor F, and is left.
///
/// It costs one step for each pair within the edges, and one for each spike and neuron.
Estimate correlograms(const Spikes& spikes, const std::vector<double>& edges, Job& job);

}  // namespace hawkes_cumulants::detail::sampling

/// The statistics of recorded or simulated spikes: each estimates the exact function of its name.
///
/// A standard error takes the trials to be independent, unless they are neighbours in time, as
/// those of Spikes::split are. It is infinite where the data cannot tell it.
#pragma once

#include <vector>

#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/sample_cumulant.hpp"
#include "hawkes_cumulants/spikes.hpp"

namespace hawkes_cumulants::sample {

/// k-statistics over the trials, and their ratios, with one value for each point and errors by the
/// jackknife. All but the mean need two trials. A ratio is NaN where its denominator is 0.
Estimate mean(const Spikes& spikes, const Observable& x, const Options& options = {});
Estimate variance(const Spikes& spikes, const Observable& x, const Options& options = {});
Estimate fano_factor(const Spikes& spikes, const Observable& x, const Options& options = {});
Estimate covariance(const Spikes& spikes, const Observable& x, const Observable& y,
                    const Options& options = {});
Estimate correlation(const Spikes& spikes, const Observable& x, const Observable& y,
                     const Options& options = {});

/// Each neuron's spikes per unit of time, over all trials, without a simulation's burn-in. Here and
/// below, the error comes from blocks of time if the trials are few.
Estimate rates(const Spikes& spikes, const Options& options = {});

/// The mean of Cov(dN_i(t + lag), dN_j(t)) / dt² over each bin of lags, laid out as [i][j][bin]. No
/// spike is paired with itself, and a pair on an edge counts half on each side. The edges rise, and
/// are shorter than a trial.
Estimate covariance_density(const Spikes& spikes, const std::vector<double>& edges,
                            const Options& options = {});

}  // namespace hawkes_cumulants::sample

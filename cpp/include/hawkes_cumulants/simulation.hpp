/// Exact simulation, with no time step, of the process whose rates are clipped at 0.
///
/// A seed and a trial's number decide that trial's spikes, whatever the number of trials or
/// threads. A run past `max_spikes` throws std::overflow_error; no train is ever cut short.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/matrix.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/sample_cumulant.hpp"
#include "hawkes_cumulants/spikes.hpp"

namespace hawkes_cumulants {

/// What to simulate, as in simulate(model, 0.1, {.trials = 1000, .seed = 7}).
struct Sampling {
  std::size_t trials = 1;
  std::uint64_t seed = 0;

  /// The most spikes: of all trials where they are kept, and otherwise of each. By default 250
  /// million, or fewer if memory is short or a trial is seen to explode.
  std::optional<std::size_t> max_spikes{};

  /// For a stationary model, how long the run has lasted at time 0, or at the first time read if
  /// that is earlier. The default lets the network, and all that is read, forget the start. A run
  /// for a window far after 0 skips the time between, and lasts at least the default before it.
  std::optional<double> burn_in{};
};

/// The spikes up to `until`, with the known ones of the model and those of a burn-in.
Spikes simulate(const Hawkes& model, double until, const Sampling& sampling = {},
                const Options& options = {});

/// The joint k-statistic of the observables over simulated trials, of which it keeps no spikes.
Estimate monte_carlo(const Hawkes& model, const std::vector<Observable>& observables,
                     const Sampling& sampling, const Options& options = {});

/// The same work in parts, for many machines. Merging parts 0 to monte_carlo_parts(…) − 1 into the
/// first, in order, gives the bits of monte_carlo.
std::size_t monte_carlo_parts(const std::vector<Observable>& observables, const Sampling& sampling);
RunningCumulant monte_carlo_part(const Hawkes& model, const std::vector<Observable>& observables,
                                 const Sampling& sampling, std::size_t part,
                                 const Options& options = {});

/// A heavy-tailed kernel remembers more than any burn-in, and a run then falls short of the
/// stationary law.
struct BurnInBias {
  double share;    ///< Of a variance, or under inhibition of a mean. It errs on the large side.
  double burn_in;  ///< One that would hide the bias in the noise of the trials. It may be infinite.
};

/// The bias of monte_carlo with these arguments, if the trials could show it. For simulate, pass
/// two counts at `until`.
std::optional<BurnInBias> burn_in_bias(const Hawkes& model,
                                       const std::vector<Observable>& observables,
                                       const Sampling& sampling, const Options& options = {});

/// The share of simulated trials in which a neuron's linear rate is below 0, with a row for each
/// neuron and a column for each time. With 0 trials it takes as many as make about 30 million
/// spikes, but from 100 to 200,000.
Matrix negative_rate_probability(const Hawkes& model, const std::vector<double>& times,
                                 const Sampling& sampling = {.trials = 0},
                                 const Options& options = {});

}  // namespace hawkes_cumulants

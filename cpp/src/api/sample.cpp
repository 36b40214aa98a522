#include "hawkes_cumulants/sample.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "estimators/correlogram.hpp"
#include "estimators/jackknife.hpp"
#include "estimators/record.hpp"
#include "model/checks.hpp"
#include "runtime/job.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::sample {
namespace {

using detail::require;
using detail::sampling::Record;

/// The k-statistic of the observables at these positions, to a power. The first has them all.
struct Power {
  std::vector<std::size_t> of;
  double power = 1;
};

void check_observed(const Spikes& spikes, const std::vector<const Observable*>& observables,
                    std::size_t order) {
  require(spikes.trials() >= order, "spikes has 1 trial, but a statistic of order ", order,
          " over trials needs at least ", order, ": make trials of a long one with split or cut");
  const std::size_t first = observables.front()->size();
  const std::size_t last = observables.back()->size();
  require(first == last || first == 1 || last == 1, "x has ", first, " points and y has ", last,
          ", but they must have the same number, or one");
  for (const Observable* x : observables) {
    for (const auto& term : terms_of(*x)) {
      require(term.signal.kind != detail::SignalTerm::Kind::intensity,
              "an Intensity depends on a model, so spikes alone do not tell it: give "
              "sample_cumulant the values of spikes.observe(x, model)");
    }
  }
}

Estimate over_trials(const Spikes& spikes, const std::vector<const Observable*>& observables,
                     const std::vector<Power>& powers, const Options& options) {
  detail::Job job(options);
  check_observed(spikes, observables, powers[0].of.size());
  const bool is_plain = powers.size() == 1 && provenance_of(spikes).ranks.empty();

  // Each call below takes an equal share of the progress.
  const auto calls = static_cast<double>(is_plain ? observables.size() + 1
                                                  : 2 * observables.size() + powers.size() + 1);
  double done = -1;
  Options inner = options;
  if (options.progress) inner.progress = [&](double part) { job.advance((done + part) / calls); };
  const auto next_call = [&]() -> const Options& {
    job.advance(++done / calls);
    return inner;
  };

  std::vector<detail::sampling::Variable> variables;
  double doubles = 0;
  for (const Observable* x : observables) {
    doubles += static_cast<double>(spikes.trials()) * static_cast<double>(x->size());
    job.require_memory(doubles * sizeof(double), "observing the trials");
    variables.push_back({spikes.observe(*x, next_call()), {}});
  }
  std::vector<detail::sampling::KFactor> factors;
  for (const auto& [of, power] : powers) {
    std::vector<SampleView> samples;
    std::vector<const detail::sampling::Variable*> chosen;
    for (const std::size_t v : of)
      samples.emplace_back(chosen.emplace_back(&variables[v])->samples);
    Estimate statistic = sample_cumulant(samples, next_call());
    if (is_plain) return statistic;
    factors.push_back({std::move(chosen), std::move(statistic.values), power});
  }
  for (auto& x : variables) x.means = sample_cumulant({x.samples}, next_call()).values;
  const detail::Job::Stage stage(job, 1 - 1 / calls, 1);
  return jackknife(factors, {spikes, false, spikes.trials()}, job);
}

Record checked_record(const Spikes& spikes) {
  const Record record(spikes);
  require(record.length > 0 && std::isfinite(record.length), "the recording runs from ",
          record.begin, " to ", spikes.until(),
          ", but a rate needs it to have a positive and finite length");
  return record;
}

}  // namespace

Estimate mean(const Spikes& spikes, const Observable& x, const Options& options) {
  return over_trials(spikes, {&x}, {{{0}, 1}}, options);
}

Estimate variance(const Spikes& spikes, const Observable& x, const Options& options) {
  return over_trials(spikes, {&x}, {{{0, 0}, 1}}, options);
}

Estimate fano_factor(const Spikes& spikes, const Observable& x, const Options& options) {
  return over_trials(spikes, {&x}, {{{0, 0}, 1}, {{0}, -1}}, options);
}

Estimate covariance(const Spikes& spikes, const Observable& x, const Observable& y,
                    const Options& options) {
  return over_trials(spikes, {&x, &y}, {{{0, 1}, 1}}, options);
}

Estimate correlation(const Spikes& spikes, const Observable& x, const Observable& y,
                     const Options& options) {
  Estimate estimate =
      over_trials(spikes, {&x, &y}, {{{0, 1}, 1}, {{0, 0}, -0.5}, {{1, 1}, -0.5}}, options);
  for (double& value : estimate.values) value = std::clamp(value, -1.0, 1.0);  // But for rounding.
  return detail::sampling::finished(std::move(estimate));
}

Estimate rates(const Spikes& spikes, const Options& options) {
  detail::Job job(options);
  checked_record(spikes);
  return detail::sampling::measured_rates(spikes, job);
}

Estimate covariance_density(const Spikes& spikes, const std::vector<double>& edges,
                            const Options& options) {
  detail::Job job(options);
  const Record record = checked_record(spikes);
  require(edges.size() >= 2, "edges has ", edges.size(),
          " entries, but must have at least 2: the lags at which each bin begins and ends");
  detail::check_each(edges, detail::Range::finite, "edges");
  const double longest = record.length - spikes.resolution().value_or(0) / 2 - 2 * record.slack;
  for (std::size_t k = 0; k < edges.size(); ++k) {
    require(std::abs(edges[k]) < longest, "edges[", k, "] is ", edges[k],
            ", but each lag must be shorter than a trial, which lasts ", record.length,
            ": ask for shorter lags");
    if (k == 0) continue;
    require(edges[k] - edges[k - 1] > 2 * record.slack, "edges[", k, "] is ", edges[k],
            ", but must be above edges[", k - 1, "], ", edges[k - 1],
            ", by more than the precision of the spikes' times, ",
            detail::roughly(2 * record.slack));
  }
  return detail::sampling::correlograms(spikes, edges, job);
}

}  // namespace hawkes_cumulants::sample

#include "hawkes_cumulants/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>

#include "estimators/k_statistic.hpp"
#include "estimators/record.hpp"
#include "hawkes_cumulants/signal.hpp"
#include "runtime/message.hpp"
#include "simulation/burn_in.hpp"
#include "simulation/observer.hpp"
#include "simulation/parts.hpp"
#include "simulation/simulator.hpp"

namespace hawkes_cumulants {
namespace {

using detail::Job;
using detail::Model;
using detail::require;
using detail::sampling::Part;
using detail::sampling::Run;
using detail::sampling::run_for;
using detail::sampling::Simulator;
using detail::sampling::SpikeBudget;
using detail::sampling::Trial;

/// The start of the record: that of the run, unless time 0 or a known spike is earlier.
double record_start(const Model& model, double first) {
  double start = std::min(first, 0.0);
  for (const auto& train : model.history) {
    if (!train.empty()) start = std::min(start, train.front());
  }
  return start;
}

/// Trials of a model that are read as they end, and then forgotten.
class Experiment {
 public:
  Experiment(const Model& model, const std::vector<Observable>& observables,
             const Sampling& sampling, Job& job)
      : Experiment(model, observables, sampling, run_for(model, observables, sampling, job), job) {}

  [[nodiscard]] const detail::sampling::Observer& observer() const { return observer_; }
  [[nodiscard]] double work() const { return simulator_.work() + observer_.work(); }

  /// Calls use(values) for each trial, and returns the number of spikes.
  template <class Use>
  std::size_t run(Part trials, const Use& use) const {
    SpikeBudget budget(sampling_.max_spikes, memory_);
    std::vector<double> workspace;
    Trains factors;
    std::size_t spikes = 0;
    const auto read = [&](std::size_t /*number*/, const Trial& trial) {
      spikes += budget.release();
      tables_.weigh(trial, factors);
      use(observer_.read(trial.times, factors, workspace, job_));
    };
    Simulator(simulator_).run(sampling_.seed, trials, budget, job_, read);
    return spikes;
  }

  void add(Part trials, RunningCumulant& sums) const {
    run(trials, [&](std::span<const double> values) { sums.add(values); });
  }

 private:
  Experiment(const Model& model, const std::vector<Observable>& observables,
             const Sampling& sampling, Run run, Job& job)
      : sampling_(sampling),
        job_(job),
        memory_(job.memory_limit() / static_cast<double>(job.threads()) / Trial::width(model)),
        observer_(
            observables, [&](const Neuron& id) { return model.network->labels.position(id); },
            &model, {.start = record_start(model, run.first), .origin = run.origin}, job),
        tables_(observer_.weighings(), model),
        simulator_(model, run.first, run.last, job) {
    if (!model.history.empty() && !model.drawn) observer_.take_as_known(model, job);
  }

  const Sampling& sampling_;
  Job& job_;
  double memory_;
  detail::sampling::Observer observer_;
  detail::sampling::WeighingTables tables_;
  Simulator simulator_;
};

}  // namespace

Spikes simulate(const Hawkes& hawkes, double until, const Sampling& sampling,
                const Options& options) {
  Job job(options);
  const Model& model = data_of(hawkes);
  require(sampling.trials >= 1, "trials is ", sampling.trials, ", but must be at least 1");
  const double first = run_for(model, {}, sampling, job).first;
  const double earliest = model.regime == detail::Regime::stationary ? 0 : first;
  require(until >= earliest && std::isfinite(until), "until is ", until,
          ", but must be finite and no earlier than the start of the run, ", earliest);

  const auto count = static_cast<double>(sampling.trials);
  const bool has_marks = !model.network->marks.empty();
  const double overhead = (has_marks ? 2 : 1) * count * static_cast<double>(model.size() + 1) *
                          detail::sampling::kBytesPerTrain;
  job.require_memory(overhead, "keeping the trains of these trials");
  SpikeBudget budget(sampling.max_spikes, (job.memory_limit() - overhead) / Trial::width(model));
  const Simulator simulator(model, first, until, job);

  std::vector<Trains> trials(sampling.trials);
  std::vector<Trains> marks(has_marks ? sampling.trials : 0);
  const auto keep = [&](std::size_t number, const Trial& trial) {
    trials[number].assign(trial.times.begin(), trial.times.end() - 1);
    if (has_marks) marks[number] = trial.marks;
  };
  const auto run_part = [&](std::size_t index) {
    Simulator(simulator).run(sampling.seed, detail::sampling::part_of(sampling.trials, index),
                             budget, job, keep);
  };
  job.parallel_for(detail::sampling::part_count(sampling.trials), count * simulator.work(),
                   run_part, true);
  return with_provenance(Spikes(std::move(trials), until, record_start(model, first),
                                hawkes.labels(), {}, std::move(marks)),
                         {.burn_in = model.regime == detail::Regime::stationary && first < 0});
}

Estimate monte_carlo(const Hawkes& model, const std::vector<Observable>& observables,
                     const Sampling& sampling, const Options& options) {
  Job job(options);
  detail::sampling::check_trials(sampling.trials, observables.size());
  const Experiment experiment(data_of(model), observables, sampling, job);
  const detail::sampling::Observer& observer = experiment.observer();
  return detail::sampling::estimate_in_parts(
      observer.multiplicities(), observer.points(), sampling.trials, experiment.work(), options,
      job, [&](Part trials, RunningCumulant& sums) { experiment.add(trials, sums); });
}

std::size_t monte_carlo_parts(const std::vector<Observable>& observables,
                              const Sampling& sampling) {
  detail::sampling::check_trials(sampling.trials, observables.size());
  return detail::sampling::part_count(sampling.trials);
}

RunningCumulant monte_carlo_part(const Hawkes& model, const std::vector<Observable>& observables,
                                 const Sampling& sampling, std::size_t part,
                                 const Options& options) {
  Job job(options);
  const std::size_t parts = monte_carlo_parts(observables, sampling);
  require(part < parts, "part is ", part, ", but must be below ", parts);
  const Experiment experiment(data_of(model), observables, sampling, job);
  RunningCumulant sums(experiment.observer().multiplicities(), experiment.observer().points(),
                       options);
  experiment.add(detail::sampling::part_of(sampling.trials, part), sums);
  return sums;
}

Matrix negative_rate_probability(const Hawkes& hawkes, const std::vector<double>& times,
                                 const Sampling& sampling, const Options& options) {
  Job job(options);
  const Model& model = data_of(hawkes);
  const std::size_t points = times.size();
  std::vector<Observable> rates;
  for (std::size_t i = 0; i < model.size(); ++i) rates.push_back(Intensity(i)(times));
  std::vector<double> shares(model.size() * points);
  if (!model.network->inhibitory || points == 0) return {model.size(), points, std::move(shares)};

  const Experiment experiment(model, rates, sampling, job);
  const auto& rows = experiment.observer().rows();
  std::size_t trials = sampling.trials;
  if (trials == 0) {
    constexpr std::size_t kPilots = 4;  // Trials, to price the rest at 3e7 spikes: some seconds.
    const Job::Stage stage(job, 0, 0);
    const std::size_t spikes = experiment.run({0, kPilots}, [](std::span<const double>) {});
    const std::size_t cost = spikes / kPilots + shares.size() / 8 + 1;
    trials = std::clamp<std::size_t>(30'000'000 / cost, 100, 200'000);
  }

  std::mutex mutex;
  const auto run_part = [&](std::size_t index) {
    std::vector<double> counts(shares.size());
    experiment.run(detail::sampling::part_of(trials, index), [&](std::span<const double> values) {
      for (std::size_t k = 0; k < values.size(); ++k) counts[k] += values[k] < 0 ? 1 : 0;
    });
    const std::scoped_lock lock(mutex);
    for (std::size_t k = 0; k < shares.size(); ++k) {
      shares[k] += counts[rows[k / points] * points + k % points];
    }
  };
  const auto count = static_cast<double>(trials);
  job.parallel_for(detail::sampling::part_count(trials), count * experiment.work(), run_part, true);
  for (double& share : shares) share /= count;
  return {model.size(), points, std::move(shares)};
}

}  // namespace hawkes_cumulants

#include "hawkes_cumulants/inference.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "api/rebuilt.hpp"
#include "hawkes_cumulants/errors.hpp"
#include "inference/targets.hpp"
#include "model/checks.hpp"
#include "model/marks/law.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::require;
using detail::inference::Problem;

Problem problem_of(const Hawkes& model, const std::vector<Spikes>& spikes,
                   std::optional<double> since, bool is_guess, detail::Job& job,
                   std::span<const double> sinces = {}) {
  const detail::Model& data = data_of(model);
  require(data.history.empty(), "the model is the result of ",
          data.regime == detail::Regime::cluster ? "cluster()" : "given()",
          ", but the spikes must be its whole past: pass the original model, with the known spikes "
          "among the others and since just after them");
  require(!spikes.empty(), "spikes is empty, but must hold at least one recording");
  const Spikes* named = &spikes.front();
  for (const Spikes& part : spikes) {
    detail::check_same_neurons(part.size(), part.labels(), model.size(), model.labels());
    if (named->labels().empty()) named = &part;
    require(part.labels().empty() || part.labels() == named->labels(),
            "the recordings have different labels, but must have the same in the same order");
  }
  return {data, spikes, since, sinces, is_guess, job};
}

void check_fitting(const Fitting& fitting, std::size_t size) {
  detail::checked(fitting.l1, detail::Range::non_negative, "l1");
  const Matrix& mask = fitting.mask;
  if (mask.rows() == 0) return;
  require(mask.rows() == size && mask.cols() == size, "mask has shape (", mask.rows(), ", ",
          mask.cols(), "), but must have the shape of weights, (", size, ", ", size, ")");
  detail::check_entries(mask, detail::Range::finite, "mask");
}

Parameters laid_out(const detail::Model& model, std::span<const double> values) {
  Parameters parameters;
  for (const detail::KernelTerm& term : model.network->terms) {
    const auto own = values.first(term.weights.values().size());
    parameters.weights.emplace_back(own.begin(), own.end());
    values = values.subspan(own.size());
  }
  if (values.empty()) return parameters;
  parameters.baseline = {
      model.size(), values.size() / model.size(), {values.begin(), values.end()}};
  return parameters;
}

/// Each neuron's marks in the recordings, as its law. Where there are none it keeps that of `like`.
std::vector<std::optional<Marks>> observed_laws(const detail::Network& like,
                                                const std::vector<Spikes>& spikes) {
  std::vector<std::optional<Marks>> laws(like.size);
  for (std::size_t neuron = 0; neuron < like.size; ++neuron) {
    const detail::MarkLaw* const law = like.law(neuron);
    if (law == nullptr && !like.marks.empty()) continue;
    std::vector<double> marks;
    for (const Spikes& part : spikes) {
      for (std::size_t trial = 0; part.has_marks() && trial < part.trials(); ++trial) {
        const std::vector<double>& own = part.marks(trial)[neuron];
        marks.insert(marks.end(), own.begin(), own.end());
      }
    }
    if (!marks.empty()) {
      laws[neuron] = Marks(std::move(marks), {}, law == nullptr ? 0 : law->exponent());
    } else if (law != nullptr) {
      laws[neuron] = detail::marks_of(like.marks[neuron]);
    } else if (spikes.front().has_marks()) {
      laws[neuron] = Marks({1.0}, {}, 0);
    }
  }
  return laws;
}

Hawkes with_parameters(const detail::Model& like, const Parameters& parameters,
                       std::vector<std::string> labels,
                       const std::vector<std::optional<Marks>>& marks) {
  std::optional<Kernel> kernel;
  for (std::size_t k = 0; k < parameters.weights.size(); ++k) {
    detail::KernelTerm term = like.network->terms[k];
    term.weights = with_values(term.weights, parameters.weights[k]);
    const Kernel next = detail::Rebuilt<Kernel>(std::move(term));
    kernel = kernel ? *kernel + next : next;
  }
  detail::BaselineData baseline = like.baseline;
  baseline.rates = parameters.baseline;
  return {*kernel, detail::Rebuilt<Baseline>(std::move(baseline)), std::move(labels), marks};
}

void check_maximum(const detail::Profile& profile, const detail::TargetFit& part) {
  require(part.log_likelihood > -detail::kInfinity, "neuron ", part.target,
          " has a spike at which no allowed parameters make its rate positive: free the baseline, "
          "or leave that spike to the history with since");
  if (part.converged && part.unbounded.empty()) return;
  const char* const fault =
      part.converged
          ? " keeps rising as a weight falls toward −∞, as if an input silenced it: use a "
            "slower kernel, or set l1"
          : " did not reach its maximum: fit fewer parameters, or set l1";
  throw AccuracyError(
      detail::message("the likelihood of neuron ", part.target, fault),
      {.values = profile.values, .errors = profile.errors, .shape = {profile.values.size()}});
}

}  // namespace

double log_likelihood(const Hawkes& model, const std::vector<Spikes>& spikes,
                      std::optional<double> since, const Options& options) {
  detail::Job job(options);
  return log_likelihood_of(problem_of(model, spikes, since, false, job), job);
}

double log_likelihood(const Hawkes& model, const Spikes& spikes, std::optional<double> since,
                      const Options& options) {
  return log_likelihood(model, std::vector{spikes}, since, options);
}

std::vector<std::vector<double>> residuals(const Hawkes& model, const std::vector<Spikes>& spikes,
                                           std::optional<double> since, const Options& options) {
  detail::Job job(options);
  return residuals_of(problem_of(model, spikes, since, false, job), job);
}

std::vector<std::vector<double>> residuals(const Hawkes& model, const Spikes& spikes,
                                           std::optional<double> since, const Options& options) {
  return residuals(model, std::vector{spikes}, since, options);
}

detail::Profile detail::profile(const std::vector<Spikes>& spikes, const Hawkes& like,
                                const Fitting& fitting, const Scope& scope,
                                const Options& options) {
  Job job(options);
  check_fitting(fitting, like.size());
  for (std::size_t k = 1; k < spikes.size(); ++k) {
    const bool lacks = !spikes[k].has_marks();
    require(lacks != spikes[0].has_marks(), "spikes[", lacks ? k : 0, "] has no marks and spikes[",
            lacks ? 0 : k, "] has, but a fit needs them in all recordings or in none");
  }
  require(scope.sinces.empty() || scope.sinces.size() == spikes.size(),
          "sinces must have one time for each recording");
  std::vector<std::size_t> chosen = scope.targets;
  if (chosen.empty()) {
    chosen.resize(like.size());
    std::iota(chosen.begin(), chosen.end(), 0);
  }
  std::vector<bool> is_taken(like.size());
  for (const std::size_t target : chosen) {
    require(target < like.size() && !is_taken[target], "targets has ", target,
            ", but must list distinct neurons below ", like.size());
    is_taken[target] = true;
  }
  return profile_of(problem_of(like, spikes, fitting.since, true, job, scope.sinces), fitting,
                    chosen, scope, job);
}

Fit fit(const std::vector<Spikes>& spikes, const Hawkes& like, const Fitting& fitting,
        const Options& options) {
  const detail::Profile found = detail::profile(spikes, like, fitting, {}, options);
  double sum = 0;
  double free = 0;
  for (const detail::TargetFit& part : found.targets) {
    check_maximum(found, part);
    sum += part.log_likelihood;
    free += static_cast<double>(part.free);
  }
  const auto named =
      std::ranges::find_if(spikes, [](auto& part) { return !part.labels().empty(); });
  Parameters estimates = laid_out(data_of(like), found.values);
  Hawkes model = with_parameters(data_of(like), estimates,
                                 named == spikes.end() ? like.labels() : named->labels(),
                                 observed_laws(*data_of(like).network, spikes));
  return {std::move(model), sum, 2 * (free - sum), std::move(estimates),
          laid_out(data_of(like), found.errors)};
}

Fit fit(const Spikes& spikes, const Hawkes& like, const Fitting& fitting, const Options& options) {
  return fit(std::vector{spikes}, like, fitting, options);
}

}  // namespace hawkes_cumulants

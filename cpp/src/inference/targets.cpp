#include "inference/targets.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "inference/likelihood.hpp"
#include "inference/target_fit.hpp"
#include "model/shape_function.hpp"
#include "runtime/pool.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

/// What the work on one target takes.
struct Cost {
  double work;
  double bytes;
  double bytes_to_keep = 0;  ///< More, for features that it could also find again in each pass.
};

/// Calls task(k, keeps) for each cost, on as many threads as the memory that is not `taken` has
/// room for. Keeping features changes no result, and so takes only what is left.
void share_out(const std::vector<Cost>& costs, double taken, std::string_view what, Job& job,
               const std::function<void(std::size_t, bool)>& task) {
  constexpr double kMostKept = 1 << 30;  // Beside so many features, finding them costs little.
  double work = 0;
  double needed = 0;
  for (const Cost& cost : costs) {
    work += cost.work;
    needed = std::max(needed, cost.bytes);
  }
  job.require_memory(taken + needed, what);
  const std::size_t threads =
      Job::is_worth_threads(work) ? std::min(job.threads(), costs.size()) : 1;
  auto workers = static_cast<double>(threads);
  if (!has_memory(job, taken + workers * needed)) {
    workers = std::max(std::floor((job.memory_limit() - taken) / needed), 1.0);
  }
  const auto run = [&](std::size_t k) {
    const double kept = workers * costs[k].bytes_to_keep;
    task(k, kept <= kMostKept && has_memory(job, taken + workers * needed + kept));
  };
  const auto together = static_cast<std::size_t>(workers);
  const std::size_t round = together < threads ? together : costs.size();
  const auto count = static_cast<double>(costs.size());
  for (std::size_t first = 0; first < costs.size(); first += round) {
    const std::size_t end = std::min(first + round, costs.size());
    const Job::Stage stage(job, static_cast<double>(first) / count,
                           static_cast<double>(end) / count);
    job.parallel_for(end - first, work, [&](std::size_t k) { run(first + k); }, true);
  }
}

Rate rate_of_model(const Problem& problem, std::size_t target) {
  return {problem, target, [](std::size_t, double weight) { return weight != 0; }};
}

std::vector<Cost> costs_to_score(const Problem& problem, double bytes_per_spike, Job& job) {
  std::vector<Cost> costs;
  for (std::size_t target = 0; target < problem.model.size(); ++target) {
    const Rate rate = rate_of_model(problem, target);
    costs.push_back({rate.scan_work(), bytes_to_score(rate, rate.parameters()) +
                                           bytes_per_spike * static_cast<double>(rate.count())});
    job.poll();
  }
  return costs;
}

void check_range(bool is_in_range) {
  if (is_in_range) return;
  throw std::overflow_error(
      "a rate or its integral is past the range of a double: use smaller "
      "weights and rates, or another unit of time");
}

/// The model's own numbers.
std::vector<double> values_of(const Problem& problem) {
  std::vector<double> values;
  for (const KernelTerm& term : problem.model.network->terms) {
    values.insert(values.end(), term.weights.values().begin(), term.weights.values().end());
  }
  const Matrix& rates = problem.model.baseline.rates;
  for (std::size_t target = 0; target < problem.model.size(); ++target) {
    for (std::size_t step = 0; step < rates.cols(); ++step) {
      values.push_back(rates(rates.rows() == 1 ? 0 : target, step));
    }
  }
  return values;
}

}  // namespace

double log_likelihood_of(const Problem& problem, Job& job) {
  std::vector<double> parts(problem.model.size());
  share_out(costs_to_score(problem, 0, job), problem.bytes, "the likelihood", job,
            [&](std::size_t target, bool) {
              parts[target] = log_likelihood_of(rate_of_model(problem, target), job);
            });
  const double sum = std::accumulate(parts.begin(), parts.end(), DoubleDouble()).high;
  check_range(sum < kInfinity);
  return sum;
}

std::vector<std::vector<double>> residuals_of(const Problem& problem, Job& job) {
  std::vector<std::vector<double>> residuals(problem.model.size());
  double taken = problem.bytes;
  for (std::size_t target = 0; target < residuals.size(); ++target) {
    taken += static_cast<double>(problem.recording.count(target) * sizeof(double));
  }
  share_out(
      costs_to_score(problem, sizeof(double) + 1, job), taken, "finding the residuals", job,
      [&](std::size_t target, bool) {
        residuals[target] = residuals_of(rate_of_model(problem, target), job);
        check_range(std::ranges::all_of(residuals[target], [](double x) { return x < kInfinity; }));
      });
  return residuals;
}

Profile profile_of(const Problem& problem, const Fitting& fitting,
                   const std::vector<std::size_t>& targets, const Scope& scope, Job& job) {
  constexpr double kPasses = 5;
  const auto rate_of = [&](std::size_t target) {
    return Rate(problem, target, [&](std::size_t source, double weight) {
      const bool is_masked = fitting.mask.rows() > 0 && fitting.mask(target, source) == 0;
      return !is_masked && (fitting.free_weights || weight != 0);
    });
  };
  Profile profile{values_of(problem), {}, std::vector<TargetFit>(targets.size())};
  profile.errors.assign(profile.values.size(), std::nan(""));
  double taken = problem.bytes + static_cast<double>(2 * profile.values.size() * sizeof(double));
  std::vector<Cost> costs;
  for (const std::size_t target : targets) {
    const Rate rate = rate_of(target);
    const auto size = static_cast<double>(rate.features().size());
    const double products = kPasses * size * size * (static_cast<double>(rate.count()) + size);
    costs.push_back({rate.scan_work() + products, bytes_to_fit(rate, fitting),
                     Likelihood::bytes_to_keep(rate)});
    const double free = (fitting.free_weights ? size : 0) +
                        static_cast<double>(fitting.free_baseline ? rate.steps() : 0);
    if (scope.with_covariance) taken += free * free * sizeof(double);
    // The fit writes back all of the target's weights but those that are kept at 0.
    for (std::size_t k = 0; k < problem.terms.size(); ++k) {
      const Weights& weights = problem.model.network->terms[k].weights;
      std::size_t place = problem.first_place(k, target);
      weights.for_each_input(target, [&](std::size_t, double) { profile.values[place++] = 0; });
    }
    job.poll();
  }

  std::vector<double> integrals;
  for (const KernelTerm& term : problem.model.network->terms) {
    const bool is_needed = fitting.l1 > 0 && term.decay.rows() == 0;
    integrals.push_back(is_needed ? ShapeFunction(term.shape, kInfinity, "shape").integral() : 0);
  }
  const FitPlan plan{fitting, integrals, scope.with_covariance, scope.is_rough};
  Pool<Buffer<double>> stores;  // Fresh pages would cost as much as finding the features.
  share_out(costs, taken, "the fit", job, [&](std::size_t k, bool keeps) {
    stores.use([&](Buffer<double>& store) {
      profile.targets[k] =
          fit_target(rate_of(targets[k]), plan, keeps ? &store : nullptr, profile, job);
    });
  });
  check_range(std::ranges::all_of(profile.values, [](double x) { return std::isfinite(x); }));
  return profile;
}

}  // namespace hawkes_cumulants::detail::inference

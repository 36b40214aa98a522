#include "hawkes_cumulants/gradient.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <stdexcept>
#include <utility>

#include "adjoint/derivatives.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::Job;
using detail::KernelTerm;
using detail::Model;
using detail::Shape;

constexpr std::size_t kChunk = 16;       // Points that share their panel operators, on one thread.
constexpr double kSmallTable = 1 << 20;  // Bytes. Each thread may have a tape of such of its own.
constexpr double kUsualTables = 12;      // Five to work in, and the tape of a short sweep.

void check_kernel(const Model& model) {
  for (const KernelTerm& term : model.network->terms) {
    const Shape::Kind kind = term.shape.kind;
    const bool delayed = std::ranges::any_of(term.delay.values(), [](double d) { return d != 0; });
    const char* fault = kind == Shape::Kind::power_law ? "a PowerLawKernel"
                        : kind == Shape::Kind::custom  ? "a CustomKernel"
                                                       : "a delay";
    detail::require((kind == Shape::Kind::exponential || kind == Shape::Kind::alpha) && !delayed,
                    "the model has ", fault,
                    ", but gradient supports only exponential and alpha kernels with no delay: "
                    "take differences of cumulant instead");
  }
}

void check_memory(const Model& model, const detail::Request& request, Job& job) {
  double points = 1;
  for (const Observable* x : request.observables)
    points = std::max(points, static_cast<double>(x->size()));
  const double entries = detail::Multisets::count(request.limits, request.order);
  const auto neurons = static_cast<double>(model.size());
  double numbers = kUsualTables * entries * neurons * detail::kNodes + points * (neurons + 2);
  for (const KernelTerm& term : model.network->terms) {
    const auto weights = static_cast<double>(term.weights.values().size());
    const auto decays = static_cast<double>(term.decay.values().size());
    // The result, the links with their sums, and the traces.
    numbers +=
        points * (weights + decays) + 6 * weights + 3 * entries * (decays > 1 ? weights : neurons);
  }
  job.require_memory(numbers * sizeof(double), "the gradient");
}

/// The cumulant, just as cumulant() gives it, with workspace for its derivatives.
Gradient with_value(const Model& model, const detail::Request& request, Job& job) {
  const Job::Stage stage(job, 0, 0.2);
  detail::JointCumulants all(model, request, job);
  Result value = all.blank({});
  all.copy(all.sets().size() - 1, value, 0);
  value = all.finish(std::move(value));

  const auto zeros = [&](std::size_t rows) { return std::vector<double>(rows * all.points()); };
  std::vector<KernelGradient> kernels;
  for (const KernelTerm& term : model.network->terms) {
    kernels.push_back({zeros(term.weights.values().size()), zeros(term.decay.values().size())});
  }
  return {.points = all.points(),
          .value = std::move(value.values),
          .kernels = std::move(kernels),
          .baseline = zeros(model.size()),
          .tau = zeros(request.order),
          .time = zeros(1),
          .rectified = value.rectified};
}

void check_range(const std::vector<double>& derivatives) {
  if (std::ranges::all_of(derivatives, [](double x) { return std::isfinite(x); })) return;
  throw std::overflow_error(
      "a derivative is past the range of a double. Try a lower order or a shorter time, or scale "
      "the observables down");
}

void add_derivatives(const detail::adjoint::Problem& problem, Gradient& result, Job& job) {
  const Job::Stage stage(job, 0.2, 1);
  const std::size_t chunks = (result.points + kChunk - 1) / kChunk;
  const double bytes = problem.table_bytes();
  // Threads take whole chunks if the table is small, and otherwise share each panel's work.
  const bool by_chunk = chunks > 1 && bytes < kSmallTable &&
                        1e3 * bytes * static_cast<double>(job.threads()) < job.memory_limit();
  const std::size_t copies = by_chunk ? std::min(chunks, job.threads()) : 1;
  const auto task = [&](std::size_t chunk) {
    detail::adjoint::Derivatives derivatives(problem, copies, job);
    const std::size_t count = std::min(kChunk, result.points - chunk * kChunk);
    const auto share = [&](std::size_t k) {
      return static_cast<double>(k) / static_cast<double>(count);
    };
    for (std::size_t k = 0; k < count; ++k) {
      const Job::Stage own(job, share(k), share(k + 1));
      job.poll();
      derivatives.compute(chunk * kChunk + k, result);
    }
  };
  const double work = 200 * bytes * static_cast<double>(result.points);
  job.parallel_for(chunks, by_chunk ? work : 0, std::cref(task), true);
}

}  // namespace

Gradient gradient(const Hawkes& model, const std::vector<Observable>& observables,
                  const Options& options) {
  const Model& data = data_of(model);
  check_kernel(data);
  Job job(options);
  detail::Request request = detail::request_of(observables, true);
  check_memory(data, request, job);

  Gradient result = with_value(data, request, job);
  if (result.points > 0) add_derivatives({data, std::move(request), job}, result, job);
  for (const KernelGradient& kernel : result.kernels) {
    check_range(kernel.weights);
    check_range(kernel.decay);
  }
  for (const auto* derivatives : {&result.baseline, &result.tau, &result.time})
    check_range(*derivatives);
  return result;
}

}  // namespace hawkes_cumulants

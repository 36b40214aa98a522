#include "hawkes_cumulants/gradient.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <stdexcept>
#include <utility>

#include "adjoint/derivatives.hpp"
#include "api/derived.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::ErrorEstimate;
using detail::fields_of;
using detail::Job;
using detail::JointCumulants;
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
    detail::require((kind == Shape::Kind::exponential || kind == Shape::Kind::rising) && !delayed,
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
    const auto timings =
        static_cast<double>(term.decay.values().size() + term.rise.values().size());
    // The result, the links with their sums, and the traces.
    numbers += points * (weights + timings) + 10 * weights +
               4 * entries * (timings > 2 ? weights : neurons);
  }
  job.require_memory(numbers * sizeof(double), "the gradient");
}

/// The cumulant, with space for its derivatives.
Gradient blank(const Model& model, const detail::Request& request, const Result& value) {
  const std::size_t points = value.values.size();
  const auto zeros = [&](std::size_t rows) { return std::vector<double>(rows * points); };
  std::vector<KernelGradient> kernels;
  for (const KernelTerm& term : model.network->terms) {
    kernels.push_back({zeros(term.weights.values().size()), zeros(term.decay.values().size()),
                       zeros(term.rise.values().size())});
  }
  return {points,
          value.values,
          std::move(kernels),
          zeros(model.network->size),
          zeros(request.places.size()),
          zeros(1),
          value.rectified,
          zeros(request.places.size())};
}

/// Returns the estimates of their errors, as [field][point].
std::vector<ErrorEstimate> add_derivatives(const detail::adjoint::Problem& problem,
                                           detail::adjoint::Tape& first_tape,
                                           JointCumulants& values, Gradient& result, Job& job) {
  const Job::Stage stage(job, 0.2, 1);
  const auto fields = fields_of(result);
  std::vector<ErrorEstimate> estimates(fields.size() * result.points);
  const std::size_t chunks = (result.points + kChunk - 1) / kChunk;
  const double bytes = problem.table_bytes();

  // Threads take whole chunks if the table is small, and otherwise share each panel's work.
  const bool by_chunk = chunks > 1 && bytes < kSmallTable &&
                        1e3 * bytes * static_cast<double>(job.threads()) < job.memory_limit();
  const std::size_t copies = by_chunk ? std::min(chunks, job.threads()) : 1;
  const auto task = [&](std::size_t chunk) {
    std::optional<detail::adjoint::Tape> own_tape;
    detail::adjoint::Derivatives derivatives(
        problem, chunks == 1 ? first_tape : own_tape.emplace(problem, copies, job), job);
    const std::size_t count = std::min(kChunk, result.points - chunk * kChunk);
    const auto share = [&](std::size_t k) {
      return static_cast<double>(k) / static_cast<double>(count);
    };
    for (std::size_t k = 0, point = chunk * kChunk; k < count; ++k, ++point) {
      const Job::Stage own(job, share(k), share(k + 1));
      job.poll();
      const auto found = derivatives.compute(point, values.at(problem.whole(), point));
      for (std::size_t f = 0; f < fields.size(); ++f) {
        estimates[f * result.points + point] = found[f].estimate;
        for (std::size_t n = 0; n < found[f].values.size(); ++n) {
          (*fields[f].first)[n * result.points + point] = found[f].values[n];
        }
      }
    }
  };
  const double work = 200 * bytes * static_cast<double>(result.points);
  job.parallel_for(chunks, by_chunk ? work : 0, std::cref(task), true);
  return estimates;
}

/// Holds a field to the tolerance of its largest entry. A refusal carries the field.
void check_field(const std::vector<double>& values, const char* name, bool may_not_exist,
                 std::span<const ErrorEstimate> estimates, detail::Verdict verdict) {
  const auto is_lost = [&](double x) { return std::isinf(x) || (std::isnan(x) && !may_not_exist); };
  if (std::ranges::any_of(values, is_lost)) {
    throw std::overflow_error(
        "a derivative is past the range of a double. Try a lower order or a shorter time, or scale "
        "the observables down");
  }
  const double largest = std::ranges::max(estimates, {}, &ErrorEstimate::scale).scale;
  for (const ErrorEstimate& estimate : estimates) verdict.include(estimate, largest);
  if (verdict.passes()) return;
  Result best{.values = values,
              .errors = values,
              .shape = {values.size() / estimates.size(), estimates.size()}};
  for (std::size_t n = 0; n < values.size(); ++n)
    best.errors[n] = estimates[n % estimates.size()].error();
  (void)verdict.enforce(std::move(best), detail::message("the derivative by ", name));
}

}  // namespace

namespace detail {

std::vector<std::pair<std::vector<double>*, const char*>> fields_of(Gradient& gradient) {
  std::vector<std::pair<std::vector<double>*, const char*>> fields;
  for (KernelGradient& kernel : gradient.kernels) {
    fields.insert(fields.end(),
                  {{&kernel.weights, "weights"}, {&kernel.decay, "decay"}, {&kernel.rise, "rise"}});
  }
  fields.insert(fields.end(), {{&gradient.baseline, "baseline"},
                               {&gradient.tau, "tau"},
                               {&gradient.signal_rise, "signal_rise"},
                               {&gradient.time, "time"}});
  return fields;
}

Derived with_value(const Model& model, const Request& request, JointCumulants& all) {
  Result value = all.blank({});
  all.copy(all.sets().size() - 1, value, 0);
  return {blank(model, request, all.finish(std::move(value))), {}, all.sampling_error()};
}

Derived derive(const Model& model, const Request& request, Job& job) {
  const adjoint::Problem problem(model, request, job);
  adjoint::Tape tape(problem, 1, job);
  JointCumulants all = [&] {
    const Job::Stage stage(job, 0, 0.2);
    return JointCumulants(model, request, job, &tape);
  }();
  Derived derived = with_value(model, request, all);
  if (all.points() > 0)
    derived.estimates = add_derivatives(problem, tape, all, derived.gradient, job);
  return derived;
}

}  // namespace detail

Gradient gradient(const Hawkes& model, const std::vector<Observable>& observables,
                  const Options& options) {
  check_kernel(data_of(model));
  Job job(options);
  const detail::Request request = detail::request_of(observables, true);
  const detail::SplitModel split(data_of(model),
                                 {request.observables, request.limits, request.order, true}, job);
  check_memory(*split, request, job);

  detail::Derived derived =
      (split->drawn ? detail::derive_over_drawn_mark : detail::derive)(*split, request, job);
  Gradient& result = derived.gradient;
  if (result.points == 0) return result;
  std::size_t first = 0;
  for (const auto& [values, name] : fields_of(result)) {
    check_field(*values, name, values == &result.signal_rise,
                {&derived.estimates[first], result.points}, {job.rtol(), derived.sampling_error});
    first += result.points;
  }
  return std::move(result);
}

}  // namespace hawkes_cumulants

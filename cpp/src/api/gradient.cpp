#include "hawkes_cumulants/gradient.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <stdexcept>
#include <utility>

#include "adjoint/derivatives.hpp"
#include "curves/joint_cumulants.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::ErrorEstimate;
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

/// In the order of adjoint::Derivatives, with what a message calls each.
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

/// A gradient that has not been held to the tolerance yet.
struct Derived {
  Gradient gradient;
  std::vector<ErrorEstimate> estimates;  ///< [field][point]
  double sampling_error;
};

Derived with_value(const Model& model, const detail::Request& request, JointCumulants& all) {
  Result value = all.blank({});
  all.copy(all.sets().size() - 1, value, 0);
  return {blank(model, request, all.finish(std::move(value))), {}, all.sampling_error()};
}

Derived derive(const Model& model, const detail::Request& request, Job& job) {
  const detail::adjoint::Problem problem(model, request, job);
  detail::adjoint::Tape tape(problem, 1, job);
  JointCumulants all = [&] {
    const Job::Stage stage(job, 0, 0.2);
    return JointCumulants(model, request, job, &tape);
  }();
  Derived derived = with_value(model, request, all);
  if (all.points() > 0)
    derived.estimates = add_derivatives(problem, tape, all, derived.gradient, job);
  return derived;
}

/// The request for one multiset of the observables, in which each distinct one is listed once.
/// `numbers` gets their numbers in the whole.
detail::Request part_of(const detail::Request& whole, const detail::Multisets& sets,
                        std::size_t set, std::vector<std::size_t>& numbers) {
  detail::Request part{{}, {}, 0, true};
  for (; set != 0; set = sets.parent(set), ++part.order) {
    if (numbers.empty() || numbers.back() != sets.pivot(set)) {
      part.places.push_back(numbers.size());
      numbers.push_back(sets.pivot(set));
      part.observables.push_back(whole.observables[numbers.back()]);
      part.limits.push_back(0);
    }
    ++part.limits.back();
  }
  return part;
}

/// Lays out the derivatives by each observable's own parameters as the whole's, in which they are
/// shared among the repeats.
void list_as_whole(Gradient& gradient, const detail::Request& part,
                   std::span<const std::size_t> numbers, const detail::Request& whole) {
  for (std::vector<double>* field : {&gradient.tau, &gradient.signal_rise}) {
    std::vector<double> listed;
    for (const std::size_t k : whole.places) {
      const auto own = static_cast<std::size_t>(std::ranges::find(numbers, k) - numbers.begin());
      for (std::size_t p = 0; p < gradient.points; ++p) {
        listed.push_back(own == numbers.size() ? 0
                                               : (*field)[own * gradient.points + p] *
                                                     static_cast<double>(part.limits[own]) /
                                                     static_cast<double>(whole.limits[k]));
      }
    }
    *field = std::move(listed);
  }
}

/// Adds a multiple of a gradient, which may have a single point, to each point of a sum.
void add_multiple(std::span<const double> factors, Derived& term, Derived& sum) {
  const auto terms = fields_of(term.gradient);
  const auto sums = fields_of(sum.gradient);
  const std::size_t points = term.gradient.points;
  for (std::size_t f = 0; f < sums.size(); ++f) {
    for (std::size_t p = 0; p < factors.size(); ++p) {
      if (factors[p] == 0) continue;
      for (std::size_t n = 0; n < terms[f].first->size() / points; ++n) {
        (*sums[f].first)[n * factors.size() + p] +=
            factors[p] * (*terms[f].first)[n * points + p % points];
      }
      const ErrorEstimate& own = term.estimates[f * points + p % points];
      ErrorEstimate& total = sum.estimates[f * factors.size() + p];
      const double size = std::abs(factors[p]);
      total = {total.scale + size * own.scale, total.truncation + size * own.truncation,
               total.rounding + size * own.rounding, std::max(total.cause, own.cause)};
    }
  }
}

/// The chain rule through the mixture over a first spike's mark: see mix_over_drawn_mark().
Derived derive_over_drawn_mark(const Model& model, const detail::Request& request, Job& job) {
  JointCumulants all = [&] {
    const Job::Stage unreported(job, 0, 0);
    return JointCumulants(model, request, job);
  }();
  Derived sum = with_value(model, request, all);
  sum.estimates.resize(fields_of(sum.gradient).size() * all.points());
  const auto complements = detail::adjoint::complements_of(all.sets());
  const auto [first, end] = detail::atoms_of(model, *model.drawn);
  const auto runs = static_cast<double>((end - first) * (complements.size() - 1));
  double done = 0;
  for (std::size_t atom = 0; atom < end - first && all.points() > 0; ++atom) {
    detail::Atoms atoms = *model.atoms;
    atoms.drawn = atom;
    const Model known = detail::split_into(std::move(atoms));
    for (std::size_t set = 1; set < complements.size(); ++set, ++done) {
      const Job::Stage stage(job, done / runs, (done + 1) / runs);
      std::vector<std::size_t> numbers;
      const detail::Request part = part_of(request, all.sets(), set, numbers);
      Derived term = derive(known, part, job);
      list_as_whole(term.gradient, part, numbers, request);
      std::vector<double> factors;
      for (std::size_t p = 0; p < all.points(); ++p) {
        factors.push_back(complements[set].ways * all.tilted(p)[complements[set].set][atom]);
      }
      add_multiple(factors, term, sum);
    }
  }
  return sum;
}

}  // namespace

Gradient gradient(const Hawkes& model, const std::vector<Observable>& observables,
                  const Options& options) {
  check_kernel(data_of(model));
  Job job(options);
  const detail::Request request = detail::request_of(observables, true);
  const detail::SplitModel split(data_of(model),
                                 {request.observables, request.limits, request.order, true}, job);
  check_memory(*split, request, job);

  Derived derived = (split->drawn ? derive_over_drawn_mark : derive)(*split, request, job);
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

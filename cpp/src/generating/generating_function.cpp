#include "generating/generating_function.hpp"

#include <algorithm>
#include <atomic>
#include <functional>
#include <map>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "model/components.hpp"
#include "quadrature/piecewise_fit.hpp"
#include "recursion/integrator.hpp"
#include "runtime/numbers.hpp"
#include "sources/observed_source.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kUnderflow = -750;  // Its exponential is 0.

constexpr double kUsualSolves = 100;
constexpr double kWorkOfMarks = 1e4;  // Of one neuron's means, beside a solve.
constexpr double kCopies = 5;         // Of an entry's samples, in the table.

/// The neurons that are driven, and all that those reach.
std::vector<char> neurons_that_fire(const Model& model, const ImmigrantIntensity& immigrants,
                                    double latest, Job& job) {
  const double span = std::isinf(model.start) ? 1 : latest - model.start;
  std::vector<Samples> weights(model.size());
  std::vector<Samples> absolute(model.size());
  if (span > 0) immigrants.weights(0, span, span, weights, absolute);
  std::vector<char> fires(model.size());
  for (std::size_t j = 0; j < fires.size(); ++j) fires[j] = magnitude(absolute[j]) > 0 ? 1 : 0;
  const std::vector<char> reached = descendants(model.network->channels, fires, job);
  std::ranges::transform(fires, reached, fires.begin(), std::logical_or{});
  return fires;
}

/// The integrator, with a look at each panel that stands. That may end the sweep.
class WatchedIntegrator final : public Integrator {
 public:
  using Integrator::Integrator;

  /// Under a large θ or a cut, M has edges as sharp as any. They are followed for as long as a step
  /// can hold enough spikes to matter.
  double finest = kInfinity;
  std::function<bool(const Panel&, double first_integral)> look;

 private:
  [[nodiscard]] double minimum_step() const override { return finest; }

  Rest read(const Panel& panel) override {
    const Rest rest = Integrator::read(panel);
    return look(panel, totals_[0].value) ? rest : Rest::nothing;
  }
};

}  // namespace

GeneratingFunction::GeneratingFunction(const Model& model, const Observable& x, Job& job,
                                       std::shared_ptr<const MarkedNeurons> marks)
    : model_(model),
      job_(job),
      marks_(marks || model.network->marks.empty()
                 ? std::move(marks)
                 : std::make_shared<const MarkedNeurons>(model, x, job)),
      observed_(marks_ ? marks_->split() : model, {&x}),
      immigrants_(model, observed_.latest(), job, observed_.time_scale()),
      fires_(neurons_that_fire(model, immigrants_, observed_.latest(), job)),
      kernel_(*model.network),
      shifts_(observed_.points(), Shifts{0, {}, {}, {0}}) {
  const std::vector<Shifts> groups = observed_.group_points();
  horizon_ = horizon_of(groups);
  for (const Shifts& group : groups) {
    for (std::size_t k = 0; k < group.points.size(); ++k) {
      shifts_[group.points[k]] = {group.origin, group.onsets, {group.points[k]}, {group.ends[k]}};
    }
  }
  add_solver();
  if (model.drawn) list_drawn_terms();
  if (marks_ && marks_->may_diverge()) (void)is_signed();
}

void GeneratingFunction::list_drawn_terms() {
  const std::size_t neuron = *model_.drawn;
  for (std::size_t p = 0; p < observed_.points(); ++p) {
    const std::vector<Observed::Constant> parts = observed_.of_drawn(0, p);
    Drawn& drawn = drawn_.emplace_back();
    for (const std::uint32_t atom : marks_->atoms(neuron)) {
      const auto [f, rounding] = parts[atom - atoms_of(marks_->split(), neuron).first];
      const auto [from, to] = marks_->of(neuron).mean.range(drawn.f.size());
      drawn.f.push_back(from == to ? 0 : f);
      if (from != to) continue;
      drawn.constant.value += from * f;
      drawn.constant.rounding += std::abs(from) * rounding;
    }
  }
}

Observed::Constant GeneratingFunction::constant(std::size_t point) const {
  const Observed::Constant known = observed_.constant(0, point);
  if (!model_.drawn) return known;
  const Observed::Constant& drawn = drawn_[point].constant;
  return {known.value + drawn.value, known.rounding + drawn.rounding};
}

/// The children's part is in proportion to the first spike's gain, so it stands in for Γ M.
LogMean GeneratingFunction::with_drawn(LogMean children, const Query& query, Complex theta) const {
  if (children.diverges()) return children;
  const MarkMean& marks = marks_->of(*model_.drawn).mean;
  Complex feedback = children.value;
  if (marks.has_heavy_gain() && feedback.real() <= children.error()) {
    feedback.real(std::min(feedback.real(), 0.0));
  }
  const auto [value, slope, size, error] =
      log_mean_of_drawn(marks, {drawn_term(query.point), theta, feedback, query.cut});
  return {{slope * children.scale + size, slope * children.truncation,
           slope * children.rounding + error + 4 * kEpsilon * size, children.cause},
          value,
          slope};
}

double GeneratingFunction::sampling_error() const {
  return std::max(
      {observed_.sampling_error(), immigrants_.sampling_error(), solvers_[0]->sampling_error()});
}

bool GeneratingFunction::has_custom_function() const {
  const auto is_custom = [](const Shape& shape) { return shape.kind == Shape::Kind::custom; };
  return model_.baseline.function ||
         std::ranges::any_of(model_.network->channels, is_custom, &Channel::shape) ||
         std::ranges::any_of(observed_.shapes(),
                             [&](const auto& each) { return is_custom(each.form.shape()); });
}

bool GeneratingFunction::is_signed() {
  const auto is_negative = [&](const Channel& channel) {
    if (std::ranges::any_of(channel.weights.values(), [](double w) { return w < 0; })) return true;
    const ShapeFunction form(channel.shape, observed_.latest() - model_.earliest(), "shape");
    return form.sampled() != nullptr &&
           std::ranges::any_of(form.sampled()->samples, [](const Samples& piece) {
             return std::ranges::min(piece) < -kFitTolerance * magnitude(piece);
           });
  };
  if (!signed_) signed_ = std::ranges::any_of(model_.network->channels, is_negative);
  return *signed_;
}

void GeneratingFunction::add_solver() {
  solvers_.push_back(make_solver(*model_.network, {horizon_, 2 * kBatch}, job_));
  const double each =
      kCopies * static_cast<double>(model_.size() * sizeof(Samples)) +
      solvers_[0]->bytes_per_entry() +
      (marks_ ? static_cast<double>(model_.size() * kNodes * sizeof(Iterates)) / 2 : 0);
  job_.require_memory(2 * kBatch * each * static_cast<double>(solvers_.size()),
                      "the generating function");
}

Support GeneratingFunction::support(std::size_t point) const {
  Support support{fires_,
                  std::vector<Time>(marks_ ? marks_->split().size() : fires_.size(), kInfinity),
                  immigrants_.peak(), kernel_};
  std::map<std::tuple<std::uint32_t, std::uint32_t, Time>, double> scales;
  for (const Observed::Term& term : observed_.terms()) {
    const Shape::Kind kind = observed_.shapes()[term.shape].form.shape().kind;
    if (kind == Shape::Kind::step || kind == Shape::Kind::custom) continue;
    scales[{term.neuron, term.shape, shifts_[point].onsets[term.clock] + term.delay}] += term.scale;
  }
  for (const auto& [key, scale] : scales) {
    Time& from = support.lasting_from[std::get<0>(key)];
    if (scale != 0) from = std::min(from, std::get<2>(key));
  }
  return support;
}

std::size_t GeneratingFunction::run(const Query& query, VolterraSolver& solver, Accuracy accuracy,
                                    const Watcher& watcher, std::span<LogMean> results) const {
  const Shifts& shifts = shifts_[query.point];
  Support known =
      query.cut == 0 ? support(query.point) : Support{fires_, {}, immigrants_.peak(), kernel_};
  known.resolves_terms = static_cast<bool>(watcher);
  known.marks = marks_.get();
  known.is_signed = signed_.value_or(false);
  ObservedSource source(observed_, shifts);
  GeneratingTable table(source, query.thetas, query.cut, known, accuracy.rtol);
  WatchedIntegrator integrator(source, table, immigrants_, shifts.ends, accuracy);
  std::size_t panels = 0;
  integrator.finest = 1e-3 * accuracy.rtol / immigrants_.peak();
  integrator.look = [&](const Panel& panel, double first_integral) {
    ++panels;
    if (watcher) watcher(panel, table);
    return query.cut > 0 || model_.drawn || first_integral > kUnderflow;
  };

  std::span<const Integral> integrals;
  try {
    integrals = integrator.run(solver, job_);
  } catch (const std::overflow_error&) {
    std::fill(results.begin(), results.end(), LogMean{{}, kInfinity});
    return panels;
  }
  for (std::size_t k = 0; k < results.size(); ++k) {
    const Integral& sum = integrals[2 * k];
    const Integral& difference = integrals[2 * k + 1];
    const double scale = sum.scale / 2 + difference.scale / 2;
    const double iteration = scale * (accuracy.rtol / 100 + table.error_of_marks(k));
    results[k] = {{scale, (sum.truncation + difference.truncation) / 2,
                   (sum.rounding + difference.rounding) / 2 + iteration,
                   std::max(sum.cause, difference.cause)},
                  {sum.value / 2 + difference.value / 2, sum.value / 2 - difference.value / 2}};
    if (model_.drawn) results[k] = with_drawn(results[k], query, query.thetas[k]);
  }
  return panels;
}

std::vector<LogMean> GeneratingFunction::evaluate(std::span<const Query> queries,
                                                  Accuracy accuracy) {
  std::vector<std::size_t> firsts{0};
  for (const Query& query : queries) firsts.push_back(firsts.back() + query.thetas.size());
  std::vector<LogMean> results(firsts.back());
  const double of_marks = marks_ ? kWorkOfMarks * static_cast<double>(model_.size()) : 0;
  const double work = 2 * kUsualSolves * static_cast<double>(results.size()) *
                      (solvers_[0]->work_per_entry() + of_marks);
  const std::size_t workers =
      Job::is_worth_threads(work) ? std::min(job_.threads(), queries.size()) : 1;
  while (solvers_.size() < workers) add_solver();

  std::atomic<std::size_t> next = 0;
  std::atomic<std::size_t> effort = 0;
  const Job::Stage unreported(job_, 0, 0);
  job_.parallel_for(workers, work, [&](std::size_t worker) {
    for (std::size_t q = next++; q < queries.size(); q = next++) {
      const std::span<LogMean> own(&results[firsts[q]], queries[q].thetas.size());
      effort += own.size() * run(queries[q], *solvers_[worker], accuracy, {}, own);
    }
  });
  effort_ += static_cast<double>(effort);
  return results;
}

std::vector<LogMean> GeneratingFunction::evaluate(std::size_t point,
                                                  std::span<const Complex> thetas, double cut,
                                                  Accuracy accuracy) {
  std::vector<Query> queries;
  for (std::size_t k = 0; k < thetas.size(); k += kBatch) {
    queries.push_back({point, thetas.subspan(k, std::min(kBatch, thetas.size() - k)), cut});
  }
  return evaluate(queries, accuracy);
}

double GeneratingFunction::evaluate(std::size_t point, double theta, double cut, double rtol,
                                    const Watcher& watcher) {
  const Complex one = theta;
  LogMean result;
  const Job::Stage unreported(job_, 0, 0);
  run({point, {&one, 1}, cut}, *solvers_[0], {rtol}, watcher, {&result, 1});
  return result.value.real();
}

}  // namespace hawkes_cumulants::detail

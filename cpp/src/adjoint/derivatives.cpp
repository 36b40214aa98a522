#include "adjoint/derivatives.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "sources/immigrant_source.hpp"

namespace hawkes_cumulants::detail::adjoint {
namespace {

constexpr double kFirstPanel = 8;  // Its length, in units of the solver's shortest time.
constexpr double kSlack = 8;       // So that a panel of the tape seldom has to be split.

bool is_intensity(const SignalTerm& signal) { return signal.kind == SignalTerm::Kind::intensity; }

bool is_potential(const SignalTerm& signal) {
  return signal.kind == SignalTerm::Kind::filtered && is_exponential(signal.shape);
}

std::unique_ptr<VolterraSolver> solver_for(const Problem& problem, bool transposed, Job& job) {
  const double horizon = problem.observed.latest() - problem.model.start;
  return make_solver(*problem.model.network, {horizon, problem.sets.size(), transposed}, job);
}

}  // namespace

Derivatives::Derivatives(const Problem& problem, std::size_t copies, Job& job)
    : problem_(problem),
      job_(job),
      backward_(solver_for(problem, false, job)),
      forward_(solver_for(problem, true, job)),
      tape_(problem, copies, job),
      table_(problem, tape_, job),
      kernels_(problem) {}

void Derivatives::compute(std::size_t number, Gradient& result) {
  point_ = problem_.point(number);
  {
    const Job::Stage stage(job_, 0, 0.4);
    tape_.record(point_, *backward_);
  }
  baseline_.assign(problem_.model.size(), 0);
  tau_.assign(problem_.observed.size(), 0);
  kernels_.reset();
  time_.emplace(problem_, point_, tape_);
  list_readings();
  ImmigrantSource source(problem_.immigrants, point_.start(), list_breakpoints());
  for (Reading& reading : readings_) take_past(reading);
  std::erase_if(readings_, [&](const Reading& each) { return each.time <= problem_.model.start; });
  {
    const Job::Stage stage(job_, 0.4, 1);
    sweep(source, table_, *forward_, *this, 0, {job_.rtol()}, job_);
  }

  kernels_.write(number, result);
  for (std::size_t i = 0; i < baseline_.size() && problem_.model.regime != Regime::cluster; ++i) {
    result.baseline[i * result.points + number] = baseline_[i];
  }
  const std::vector<std::size_t>& places = problem_.request.places;
  for (std::size_t k = 0; k < places.size(); ++k)
    result.tau[k * result.points + number] = tau_[places[k]];
  result.time[number] = time_->value();
}

void Derivatives::list_readings() {
  readings_.clear();
  for (std::size_t k = 0; k < problem_.observed.size(); ++k) {
    for (const ObservableTerm& term : terms_of(*problem_.request.observables[k])) {
      if (!is_intensity(term.signal) && !is_potential(term.signal)) continue;
      const std::size_t neuron = problem_.model.network->labels.position(term.signal.neuron);
      readings_.push_back({term.time(point_.number), k, neuron, &term.signal});
    }
  }
  std::ranges::sort(readings_, std::greater{}, &Reading::time);
}

/// The forward sweep breaks wherever the backward one began a panel, so that each of its own panels
/// lies in one of those.
std::vector<Time> Derivatives::list_breakpoints() {
  upsets_.clear();
  std::vector<Time> breaks;
  for (const Step& step : problem_.steps) upsets_.push_back(step.since_start + point_.start());
  for (const Tape::Leaf& leaf : tape_.leaves()) {
    (leaf.follows_breakpoint || &leaf == &tape_.leaves().back() ? upsets_ : breaks)
        .push_back(leaf.from);
  }
  if (!tape_.leaves().empty()) upsets_.push_back(tape_.leaves().front().to);
  for (const Reading& reading : readings_) {
    if (reading.time > problem_.model.start) breaks.push_back(point_.clock(reading.time));
  }
  breaks.insert(breaks.end(), upsets_.begin(), upsets_.end());
  std::ranges::sort(upsets_);
  std::ranges::sort(breaks);
  breaks.erase(std::unique(breaks.begin(), breaks.end()), breaks.end());
  // In the stationary regime the sweep may start at any time before all of these.
  if (problem_.steps.empty() && !breaks.empty()) {
    breaks.insert(breaks.begin(), breaks.front() + std::min<Time>(1e-9 * breaks.front(), -1e-100));
  }
  return breaks;
}

/// What came before the sweep counts only in a mean.
void Derivatives::take_past(Reading& reading) {
  if (problem_.sets.order() > 1) return;
  const Model& model = problem_.model;
  const SignalTerm& signal = *reading.signal;
  if (is_potential(signal)) {
    reading.trace = trace_of_past(model, reading.neuron, signal.shape.decay,
                                  std::min(reading.time, model.start), true);
    if (reading.time <= model.start) take(reading);
    return;
  }
  if (reading.time >= 0 || model.regime == Regime::stationary)
    baseline_[reading.neuron] += signal.scale;
  if (reading.time <= model.start)
    kernels_.read_past_intensity(reading.neuron, signal.scale, reading.time);
}

/// A potential's decay is 1 / tau, so that ∂/∂tau = −decay · (decay ∂/∂decay).
void Derivatives::take(const Reading& reading) {
  const SignalTerm& signal = *reading.signal;
  if (is_intensity(signal))
    return kernels_.read_intensity(reading.observable, reading.neuron, signal.scale);
  const std::size_t stage = signal.shape.kind == Shape::Kind::alpha ? 1 : 0;
  tau_[reading.observable] -=
      signal.scale * signal.shape.decay *
      log_decay_slope(stage, reading.trace[stage], reading.trace[stage + 1]);
}

/// A panel may be twice as long as the transients have had to die out.
double Derivatives::first_length(Time interval_start) const {
  const auto later = std::ranges::upper_bound(upsets_, interval_start);
  if (later == upsets_.begin()) return std::numeric_limits<double>::infinity();
  return std::max(kFirstPanel / forward_->rate(),
                  2 * static_cast<double>(interval_start - later[-1]));
}

double Derivatives::excess(const Panel& /*panel*/, const LocalError& local_error) {
  const double tolerance = table_.leaf() != nullptr ? table_.leaf()->tolerance : problem_.tolerance;
  return local_error.carried.pointwise / (kSlack * tolerance);
}

bool Derivatives::read(const Panel& panel, const LocalError& /*local_error*/) {
  kernels_.read(panel.length, table_);
  time_->read(panel, table_);
  for (std::size_t i = 0; i < baseline_.size(); ++i) {
    baseline_[i] += panel.length * dot(panel_rule().weights, table_.moment(problem_.whole())[i]);
  }

  std::optional<ExponentialFilter> filter;
  double decay = 0;
  for (Reading& reading : readings_) {
    if (!is_potential(*reading.signal)) continue;
    if (std::exchange(decay, reading.signal->shape.decay) != reading.signal->shape.decay) {
      filter.emplace(decay, panel.length);
    }
    filter->advance(reading.trace,
                    table_.density(problem_.without(reading.observable).set)[reading.neuron]);
  }
  for (; panel.last && !readings_.empty() &&
         point_.clock(readings_.back().time) <= panel.interval_end;
       readings_.pop_back()) {
    take(readings_.back());
  }
  return true;
}

}  // namespace hawkes_cumulants::detail::adjoint

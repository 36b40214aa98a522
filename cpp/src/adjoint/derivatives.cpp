#include "adjoint/derivatives.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace hawkes_cumulants::detail::adjoint {
namespace {

// The adjoint is only integrated, so its tails matter less, and a step of the tape is seldom split.
constexpr double kAdjointSensitivity = 1.0 / 8;

// The two sweeps' errors are at their tolerances on a few steps only, while the derivatives are
// sums over all, and over neurons. This leaves space for terms that cancel in part.
constexpr double kWorstOverMean = 8;

bool is_intensity(const SignalTerm& signal) { return signal.kind == SignalTerm::Kind::intensity; }

bool is_potential(const SignalTerm& signal) {
  return signal.kind == SignalTerm::Kind::filtered && is_exponential(signal.shape);
}

std::unique_ptr<VolterraSolver> solver_for(const Problem& problem, bool transposed, Job& job) {
  const double horizon = problem.observed.latest() - problem.model.start;
  return make_solver(problem.model, {horizon, problem.sets.size(), transposed}, job);
}

}  // namespace

Derivatives::Derivatives(const Problem& problem, Tape& tape, Job& job)
    : problem_(problem),
      job_(job),
      forward_(solver_for(problem, true, job)),
      tape_(tape),
      table_(problem.model, problem.sets, problem.whole(), tape_.moments(), job),
      view_(problem.model, table_),
      kernels_(problem) {}

std::vector<Field> Derivatives::compute(std::size_t number, const Integral& value) {
  std::vector<Field> fields = sweep_twice(number, value, {job_.rtol()});
  const auto needs_refining = [&](const Field& field) {
    return field.estimate.needs_refining(job_.rtol());
  };
  refine(
      job_.rtol(), [&] { return std::ranges::any_of(fields, needs_refining); },
      [&](Accuracy finer) {
        const std::vector<Field> coarser = std::exchange(fields, sweep_twice(number, value, finer));
        for (std::size_t k = 0; k < fields.size(); ++k) {
          fields[k].estimate.compare(largest_change(fields[k].values, coarser[k].values));
        }
      });
  if (rise_jumps_) fields[fields.size() - 2].values = {std::nan("")};
  return fields;
}

/// Also sets the point, on the tape's clock. Returns the relative error that the tape leaves.
ErrorEstimate Derivatives::fill_tape(std::size_t number, Accuracy accuracy) {
  if (std::optional<Tape::Followed> followed = tape_.take_followed()) {
    point_ = std::move(followed->point);
    return followed->relative;
  }
  const Job::Stage stage(job_, 0, 0.4);
  if (!backward_) backward_ = solver_for(problem_, false, job_);
  point_ = problem_.point(number);
  return tape_.record(point_, *backward_, accuracy);
}

std::vector<Field> Derivatives::sweep_twice(std::size_t number, const Integral& value,
                                            Accuracy accuracy) {
  const Model& model = problem_.model;
  ErrorEstimate relative = fill_tape(number, accuracy);

  baseline_.assign(model.network->size, {});
  tau_.assign(problem_.observed.size(), {});
  rise_ = tau_;
  rise_jumps_ = false;
  kernels_.reset();
  time_.emplace(problem_, point_, tape_);
  list_readings();
  ImmigrantSource source = make_source();
  for (Reading& reading : readings_) take_past(reading);
  std::erase_if(readings_, [&](const Reading& each) { return each.time <= model.start; });
  ErrorControl control(Norm::pointwise, accuracy);
  {
    const Job::Stage stage(job_, 0.4, 1);
    sweep(source, table_, *forward_, control, *this, point_.end, job_);
  }

  // The derivatives are made of the mean rate and of the cumulant's moments, and cancel as those
  // do. A tail then shows the error of the terms, and no longer overstates it.
  const double cancelled =
      std::max(value.rounding / (value.scale + kSmallestError), control.rounding(0));
  const double distrust = std::clamp(cancelled / (1000 * kEpsilon), 1.0, 1 / kTailSensitivity);
  relative.truncation = (relative.truncation + control.truncation()) * distrust / kWorstOverMean;
  control.complete(relative);

  if (model.regime == Regime::cluster) baseline_.assign(model.network->size, {});
  std::vector<Sum> taus;
  std::vector<Sum> rises;
  for (const std::size_t place : problem_.request.places) {
    taus.push_back(tau_[place]);
    rises.push_back(rise_[place]);
  }
  std::vector<Field> fields = kernels_.fields();
  fields.insert(fields.end(),
                {field_of(baseline_), field_of(taus), field_of(rises), field_of({time_->value()})});
  fields[fields.size() - 2].may_cancel = true;
  for (Field& field : fields) {
    ErrorEstimate& estimate = field.estimate;
    // Most of the sweeps' rounding is not magnified as their terms cancel. A second sweep tells.
    estimate = {0, relative.error() * field.magnitude, 4 * kRoundingOfSum * field.magnitude};
    for (const double each : field.values)
      estimate.scale = std::max(estimate.scale, std::abs(each));
    estimate.rounding =
        std::max(estimate.rounding, std::max(cancelled, relative.rounding) * estimate.scale);
    // The adjoint ends where the samples do. A field may hold a few times the value's share beyond.
    const double beyond = 4 * value.extrapolated / (value.scale + kSmallestError) * field.magnitude;
    if (beyond > estimate.rounding) estimate.cause = value.extrapolated_at;
    estimate.rounding += beyond;
    // A field that symmetry makes 0 has no size but that of its terms.
    if (field.may_cancel || estimate.scale <= 100 * kRoundingOfSum * field.magnitude) {
      estimate.scale = field.magnitude;
    }
  }
  fields.back().estimate.scale = std::max(fields.back().estimate.scale, problem_.time_scale(value));
  return fields;
}

void Derivatives::list_readings() {
  readings_.clear();
  for (std::size_t k = 0; k < problem_.observed.size(); ++k) {
    for (const ObservableTerm& term : terms_of(*problem_.request.observables[k])) {
      if (!is_intensity(term.signal) && !is_potential(term.signal)) continue;
      readings_.push_back({term.time(point_.number),
                           k,
                           problem_.counted(term.signal),
                           &term.signal,
                           {term.signal.shape, term.signal.is_alpha}});
    }
  }
  std::ranges::sort(readings_, std::greater{}, &Reading::time);
}

/// The forward sweep breaks wherever the backward one began a panel, so that each of its own panels
/// lies in one of those.
ImmigrantSource Derivatives::make_source() {
  transients_.clear();
  for (const Step& step : problem_.steps) transients_.push_back(step.since_start + point_.start());
  std::vector<Time> joints;
  for (const Tape::Checkpoint& checkpoint : tape_.checkpoints()) {
    const bool is_rough =
        checkpoint.follows_breakpoint || &checkpoint == &tape_.checkpoints().back();
    (is_rough ? transients_ : joints).push_back(checkpoint.from);
  }
  if (!tape_.checkpoints().empty()) transients_.push_back(tape_.latest());
  std::ranges::sort(transients_);
  std::vector<Time> breakpoints = transients_;
  for (const Reading& reading : readings_) {
    if (reading.time > problem_.model.start) breakpoints.push_back(point_.clock(reading.time));
  }

  // In the stationary regime the sweep may start at any time before all of these.
  if (problem_.steps.empty() && !breakpoints.empty()) {
    const Time first = std::ranges::min(breakpoints);
    breakpoints.push_back(first + std::min(1e-9 * first.high, -1e-100));
  }
  return {problem_.immigrants, point_.start(), std::move(breakpoints), std::move(joints)};
}

/// What came before the sweep counts only in a mean.
void Derivatives::take_past(Reading& reading) {
  if (problem_.sets.order() > 1) return;
  const Model& model = problem_.model;
  const SignalTerm& signal = *reading.signal;
  if (is_potential(signal)) {
    reading.trace = reading.stages.trace_of_past(model, reading.spikes,
                                                 std::min(reading.time, model.start), true);
    if (reading.time > model.start) return;
    take_potential(reading, 0);
    // A spike of that very time counts in full without a rise, and not at all with one.
    rise_jumps_ |= !reading.stages.rises() && reading.trace[kJustFired] * signal.scale != 0;
    return;
  }
  if (reading.time >= 0 || model.regime == Regime::stationary)
    baseline_[reading.spikes.neuron] += signal.scale;
  if (reading.time <= model.start)
    kernels_.read_past_intensity(reading.spikes.neuron, signal.scale, reading.time);
}

/// u_{A∖k} of a potential's spikes, as it counts them.
Samples Derivatives::density_of(const Reading& reading) const {
  const std::span<const Samples> density = table_.density(problem_.without(reading.observable).set);
  std::size_t atom = atoms_of(problem_.model, reading.spikes.neuron).first;
  Samples sum{};
  for (const double count : reading.spikes.atoms) add_scaled(count, density[atom++], sum);
  return sum;
}

/// A potential's decay is 1 / tau, so that ∂/∂tau = −decay · (decay ∂/∂decay).
void Derivatives::take_potential(const Reading& reading, double density) {
  const Stages& stages = reading.stages;
  const double scale = reading.signal->scale;
  const Terms terms = stages.terms_of(reading.trace, density);
  stages.add_log_decay_slope(-scale * stages.decay(), terms, tau_[reading.observable]);
  stages.add_rise_slope(scale, terms, rise_[reading.observable]);
}

/// A step may be twice as long as the transients have had to die out.
double Derivatives::initial_step(Time interval_start) const {
  const auto later = std::ranges::upper_bound(transients_, interval_start);
  if (later == transients_.begin()) return kInfinity;
  return std::max(kInitialStep / forward_->rate(), 2 * (interval_start - later[-1]).high);
}

Sensitivity Derivatives::weigh(const Panel& /*panel*/, const LocalError& /*error*/) {
  const std::optional<std::size_t> step = table_.step();
  return {0,
          kAdjointSensitivity * (step ? tape_.checkpoints()[*step].sensitivity : kTailSensitivity)};
}

Rest Derivatives::read(const Panel& panel) {
  view_.read(problem_.whole());
  kernels_.read(panel.length, view_);
  time_->read(panel, table_);
  for (std::size_t i = 0; i < baseline_.size(); ++i) {
    baseline_[i] += panel.length * dot(panel_rule().weights, view_.moment(problem_.whole())[i]);
  }

  std::optional<ExponentialFilter> filter;
  for (Reading& reading : readings_) {
    if (!is_potential(*reading.signal)) continue;
    if (!filter || filter->stages() != reading.stages) filter.emplace(reading.stages, panel.length);
    filter->advance(reading.trace, density_of(reading));
  }
  std::vector<KernelDerivatives::Intensity> intensities;
  for (; panel.last && !readings_.empty() &&
         point_.clock(readings_.back().time) <= panel.interval_end;
       readings_.pop_back()) {
    const Reading& reading = readings_.back();
    if (is_intensity(*reading.signal)) {
      intensities.push_back({reading.observable, reading.spikes.neuron, reading.signal->scale});
    } else {
      take_potential(reading, dot(panel_rule().at_end, density_of(reading)));
    }
  }
  kernels_.read_intensities(intensities, view_);
  return Rest::matters;
}

}  // namespace hawkes_cumulants::detail::adjoint

#include "adjoint/time_derivative.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace hawkes_cumulants::detail::adjoint {
namespace {

/// ∫ a b over a panel.
double integral_of(const Samples& a, Samples b, const Panel& panel) {
  for (std::size_t k = 0; k < kNodes; ++k) b[k] *= panel_rule().weights[k];
  return panel.length * dot(a, b);
}

double slope_at(const Piecewise& function, double x, std::size_t component = 0) {
  if (function.pieces() == 0 || x < function.edges.front() || x > function.edges.back()) return 0;
  const std::size_t piece = function.find(x);
  const double length = function.edges[piece + 1] - function.edges[piece];
  return dot(interpolation_weights((x - function.edges[piece]) / length),
             slopes(function.samples[piece * function.width + component])) /
         length;
}

double slope_at(const ShapeFunction& form, double lag) {
  const Shape& shape = form.shape();
  if (form.sampled() != nullptr) return lag < shape.support ? slope_at(*form.sampled(), lag) : 0;
  return shape.rise_rate * std::exp(-shape.fast_rate() * lag) - shape.slow_rate() * form(lag);
}

}  // namespace

TimeDerivative::TimeDerivative(const Problem& problem, const Point& point, const Tape& tape)
    : problem_(problem), point_(point) {
  for (const Observed::Term& term : problem.observed.terms()) list_jumps(term);
  std::erase_if(jumps_, [&](const Jump& jump) { return jump.at < point.start(); });
  std::ranges::sort(jumps_, std::greater{},
                    [](const Jump& jump) { return std::tuple(jump.at, jump.neuron); });
  cross(
      point.start(), [&](std::size_t set, std::size_t j) { return tape.before_start(set, j); },
      [](std::size_t, std::size_t) { return 0.0; });
  if (problem.sets.order() == 1) add_known_part();
}

void TimeDerivative::list_jumps(const Observed::Term& term) {
  const Observed::ObservedShape& observed = problem_.observed.shapes()[term.shape];
  if (term.strict && observed.form.shape().kind == Shape::Kind::step) {
    jumps_.push_back({point_.clock(0), term.neuron, term.observable, -term.scale});
  }
  if (!observed.of_time) return;
  spike_sums_.push_back(&term);

  const Piecewise& function = *observed.form.sampled();
  const double until = problem_.observed.time(term.clock, point_.number);
  for (std::size_t k = 0; k < function.pieces() && function.edges[k] <= until; ++k) {
    const double rise = dot(panel_rule().at_start, function.samples[k]) -
                        (k > 0 ? dot(panel_rule().at_end, function.samples[k - 1]) : 0);
    jumps_.push_back(
        {point_.clock(function.edges[k]), term.neuron, term.observable, term.scale * rise});
  }
}

void TimeDerivative::read(const Panel& panel, const AdjointTable& table) {
  add_slopes(panel, table);
  if (!panel.last) return;
  cross(
      panel.interval_end,
      [&](std::size_t set, std::size_t j) {
        return dot(panel_rule().at_end, table.moment(set)[j]);
      },
      [&](std::size_t set, std::size_t j) { return table.last_density(set, j); });
}

void TimeDerivative::add_slopes(const Panel& panel, const AdjointTable& table) {
  if (!table.step()) return;
  if (!problem_.immigrants.is_constant()) {
    std::vector<Samples> rises(problem_.model.size());
    problem_.immigrants.evaluate(panel.since(point_.start()), panel.length, rises,
                                 ImmigrantIntensity::Of::slopes);
    for (std::size_t j = 0; j < rises.size(); ++j)
      sum_ += integral_of(table.moment(problem_.whole())[j], rises[j], panel);
  }
  for (const Observed::Term* term : spike_sums_) {
    if (panel.interval_start >= -point_.shifts.onsets[term->clock]) continue;
    const ShapeFunction& function = problem_.observed.shapes()[term->shape].form;
    const auto from = panel.since(point_.clock(0)).high;
    Samples values;
    for (std::size_t k = 0; k < kNodes; ++k)
      values[k] = slope_at(function, from + panel.length * panel_rule().nodes[k]);
    const Complement& others = problem_.without(term->observable);
    sum_ += term->scale * others.ways *
            integral_of(table.density(others.set)[term->neuron], values, panel);
  }
}

/// A jump that moves earlier passes over the spikes just before it. For them the immigrant
/// intensity has risen, and each observable has gained its rise Δ, which turns M_A into Σ_S Δ^S
/// M_{A∖S}, and u_A likewise.
void TimeDerivative::cross(Time now, const Before& moment, const Before& density) {
  const Multisets& sets = problem_.sets;
  const auto step_is_due = [&] {
    return steps_done_ < problem_.steps.size() &&
           problem_.steps[steps_done_].since_start + point_.start() <= now;
  };
  const auto jump_is_due = [&] { return !jumps_.empty() && jumps_.back().at <= now; };
  if (!step_is_due() && !jump_is_due()) return;

  std::vector<double> immigrant_rises(problem_.model.size());
  for (; step_is_due(); ++steps_done_) {
    for (std::size_t j = 0; j < immigrant_rises.size(); ++j)
      immigrant_rises[j] += problem_.steps[steps_done_].rises[j];
  }
  for (std::size_t j = 0; j < immigrant_rises.size(); ++j)
    sum_ += immigrant_rises[j] * moment(problem_.whole(), j);

  while (jump_is_due()) {
    const std::size_t j = jumps_.back().neuron;
    std::vector<double> rises(sets.limits().size());
    for (; jump_is_due() && jumps_.back().neuron == j; jumps_.pop_back()) {
      rises[jumps_.back().observable] += jumps_.back().rise;
    }
    std::vector<double> powers(sets.size(), 1.0);
    for (std::size_t set = 1; set < sets.size(); ++set) {
      powers[set] = powers[sets.parent(set)] * rises[sets.pivot(set)];
      const auto [rest, ways] = problem_.complements[set];
      const double risen = immigrant_rises[j] * (rest == 0 ? 1 : moment(rest, j));
      sum_ += ways * powers[set] * (density(rest, j) + risen);
    }
  }
}

/// What is not random in a mean: the known spikes, and the baseline in an intensity.
void TimeDerivative::add_known_part() {
  const Model& model = problem_.model;
  for (const Observed::KnownTerm& term : problem_.observed.known_terms()) {
    const Observed::ObservedShape& observed = problem_.observed.shapes()[term.shape];
    if (observed.of_time) continue;
    const double time = problem_.observed.time(term.clock, point_.number);
    const std::vector<double>& spikes = model.history[term.neuron];
    for (std::size_t k = 0; k < spikes.size() && spikes[k] <= time; ++k) {
      sum_ += term.scale * (*term.counts)[k] * slope_at(observed.form, time - spikes[k]);
    }
  }
  for (const ObservableTerm& term : terms_of(*problem_.request.observables[0])) {
    if (term.signal.kind != SignalTerm::Kind::intensity) continue;
    const std::size_t neuron = model.network->labels.position(term.signal.neuron);
    sum_ += term.signal.scale * slope_at(problem_.baseline, term.time(point_.number),
                                         problem_.baseline.width == 1 ? 0 : neuron);
  }
}

}  // namespace hawkes_cumulants::detail::adjoint

#include "adjoint/problem.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "runtime/message.hpp"

namespace hawkes_cumulants::detail::adjoint {
namespace {

/// Replaces each link's source, which its slot holds so far, by its place among the band's.
void number_sources(Band& band, std::vector<std::uint32_t>& slots) {
  for (Band::Link& link : band.links) {
    std::uint32_t& slot = slots[link.slot];
    if (slot >= band.sources.size() || band.sources[slot] != link.slot) {
      slot = static_cast<std::uint32_t>(band.sources.size());
      band.sources.push_back(link.slot);
    }
    link.slot = slot;
  }
}

std::vector<Band> bands_of(const Network& network) {
  std::vector<Band> bands;
  for (std::size_t kernel = 0; kernel < network.terms.size(); ++kernel) {
    const KernelTerm& term = network.terms[kernel];
    std::map<std::pair<double, double>, std::size_t> places;
    std::pair<double, double> last{};  // A decay and a rise.
    std::size_t place = 0;
    std::size_t index = 0;
    for (std::uint32_t i = 0; i < network.size; ++i) {
      term.weights.for_each_input(i, [&](std::size_t j, double /*weight*/) {
        const std::pair own{KernelTerm::of_pair(term.decay, i, j),
                            KernelTerm::of_pair(term.rise, i, j)};
        if (std::exchange(last, own) != own) {
          place = places.try_emplace(own, bands.size()).first->second;
          if (place == bands.size()) {
            bands.push_back({kernel, {term.shape_with(own.first, own.second), term.is_alpha()}});
          }
        }
        bands[place].links.push_back({i, static_cast<std::uint32_t>(j), index++});
      });
    }
  }
  std::vector<std::uint32_t> slots(network.size);
  for (Band& band : bands) number_sources(band, slots);
  return bands;
}

double last_time(const Problem& problem, std::size_t point) {
  double last = problem.model.start;
  for (const Observed::Term& term : problem.observed.terms()) {
    last = std::max(last, problem.observed.time(term.clock, point));
  }
  for (const Observable* x : problem.request.observables) {
    for (const ObservableTerm& term : terms_of(*x)) last = std::max(last, term.time(point));
  }
  return std::isinf(last) ? 0 : last;
}

/// A little past the last time, so that a step just there is seen. A custom baseline, which may not
/// be defined later, is read no further than the cumulant itself needs, unless that is not at all.
double reach_of(const Problem& problem) {
  const Model& model = problem.model;
  if (model.regime == Regime::stationary) return model.start;
  double last = model.start;
  for (std::size_t p = 0; p < problem.observed.points(); ++p) {
    last = std::max(last, last_time(problem, p));
  }
  if (model.baseline.function && last > model.start) return last;
  return last + 1e-9 * (std::abs(last) + std::abs(model.start)) + 1e-100;
}

std::vector<Step> steps_of(const Problem& problem, Job& job) {
  if (problem.model.regime == Regime::stationary) return {};
  const PanelRule& rule = panel_rule();
  const Time horizon = Time::sum(problem.reach, -problem.model.start);
  std::vector<Time> times = problem.immigrants.breakpoints();
  std::erase_if(times, [&](Time time) { return time > horizon * (1 - 1e-15); });
  times.push_back(horizon);

  std::vector<Step> steps;
  std::vector<Samples> rates(problem.model.size());
  for (std::size_t k = 0; k + 1 < times.size(); ++k) {
    job.poll();
    Step& step = steps.emplace_back(Step{times[k], std::vector<double>(rates.size())});
    for (std::size_t j = 0; j < rates.size(); ++j) step.rises[j] = -dot(rule.at_end, rates[j]);
    problem.immigrants.evaluate(times[k], (times[k + 1] - times[k]).high, rates);
    for (std::size_t j = 0; j < rates.size(); ++j) step.rises[j] += dot(rule.at_start, rates[j]);
  }
  return steps;
}

Piecewise baseline_of(const Problem& problem) {
  const Model& model = problem.model;
  const auto& terms = terms_of(*problem.request.observables[0]);
  const bool has_intensity = std::any_of(
      terms.begin(), terms.end(),
      [](const ObservableTerm& term) { return term.signal.kind == SignalTerm::Kind::intensity; });
  if (!model.baseline.function || problem.sets.order() > 1 || !has_intensity) return {};
  // A slope at time 0 needs some interval of time after it.
  const double latest = problem.observed.latest();
  return sample_baseline(unsplit(model), 0,
                         latest > 0 ? latest : 1 / model.network->terms[0].decay(0, 0));
}

}  // namespace

std::vector<Complement> complements_of(const Multisets& sets) {
  const auto whole = static_cast<std::uint32_t>(sets.size() - 1);
  std::vector<Complement> complements(sets.size());
  complements.front() = {whole, 1};
  complements.back() = {0, 1};
  std::vector<Split> workspace;
  for (const Split& split : sets.splits(whole, workspace)) {
    complements[split.block] = {split.rest, complements[split.block].ways + split.ways};
    complements[split.rest] = {split.block, complements[split.rest].ways + split.ways};
  }
  return complements;
}

Problem::Problem(const Model& of, Request asked, Job& job)
    : model(of),
      request(std::move(asked)),
      observed(model, request.observables),
      sets(request.limits, request.order),
      complements(complements_of(sets)),
      bands(bands_of(*model.network)),
      reach(reach_of(*this)),
      immigrants(model, reach, job, observed.time_scale()),
      steps(steps_of(*this, job)),
      baseline(baseline_of(*this)) {
  for (const Observable* x : request.observables) {
    for (const auto& [signal, times] : terms_of(*x)) {
      if (!signal.weighting) continue;
      require(signal.kind != SignalTerm::Kind::intensity,
              "an Intensity is weighted, but gradient supports only a plain one: take differences "
              "of cumulant instead");
      weighted.try_emplace(&signal, model, model.network->labels.position(signal.neuron),
                           Counting{false, &*signal.weighting});
    }
  }
}

Counted Problem::counted(const SignalTerm& signal) const {
  if (signal.weighting) return weighted.at(&signal);
  return {model, model.network->labels.position(signal.neuron), {}};
}

double Problem::time_scale(const Integral& value) const {
  double scale = 0;
  for (const Band& band : bands) scale = std::max(scale, value.scale * band.stages.decay());
  return scale;
}

Point Problem::point(std::size_t number) const {
  const Time origin = last_time(*this, number);
  std::vector<Time> onsets;
  for (const Observed::Term& term : observed.terms()) {
    onsets.resize(std::max<std::size_t>(onsets.size(), term.clock + 1));
    onsets[term.clock] = origin - observed.time(term.clock, number);
  }
  return {number, {origin, std::move(onsets), {number}, {origin - model.start}}, 0};
}

Point Problem::point(const Shifts& shifts) const {
  return {0, shifts, last_time(*this, 0) - shifts.origin};
}

}  // namespace hawkes_cumulants::detail::adjoint

/// The part of the observables that is not random.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "hawkes_cumulants/errors.hpp"
#include "model/exponential_mixture.hpp"
#include "runtime/message.hpp"
#include "sources/observed.hpp"

namespace hawkes_cumulants::detail {
namespace {

struct KnownSum {
  DoubleDouble value;
  double rounding;
};

/// A term's shape, summed over the known spikes of its neuron when it is read at a time.
KnownSum literal_sum(const Observed::Term& term, const Observed::ObservedShape& shape,
                     const std::vector<double>& spikes, const KnownCounts& counts, double time) {
  const auto lag_of = [&](double spike) { return time - spike - term.delay; };
  const auto end = std::ranges::partition_point(
      spikes, [&](double spike) { return term.strict ? lag_of(spike) > 0 : lag_of(spike) >= 0; });
  const Shape& parameters = shape.form.shape();
  const auto count = static_cast<std::size_t>(end - spikes.begin());
  if (parameters.kind == Shape::Kind::step) {
    return {counts.totals.empty() ? static_cast<double>(count) : counts.totals[count], 0};
  }

  const double decay = parameters.slow_rate();
  const auto first = std::partition_point(spikes.begin(), end, [&](double spike) {
    return !shape.of_time &&
           (lag_of(spike) > parameters.support || std::exp(-decay * lag_of(spike)) == 0);
  });
  const Piecewise* sampled = shape.form.sampled();
  double sum = 0;
  double sizes = 0;
  for (auto k = static_cast<std::size_t>(first - spikes.begin()); k < count; ++k) {
    const double spike = spikes[k];
    const double argument = shape.of_time ? spike : lag_of(spike);
    if (sampled != nullptr && sampled->is_at_pole(argument)) {
      throw AccuracyError(
          message("the known spike at ", spike,
                  " is read at a pole of a function of yours, so the result is infinite"),
          {});
    }
    const double value = counts[k] * shape.form(argument);
    sum += value;
    sizes += std::abs(value) * (2 + decay * lag_of(spike));
  }
  return {sum, sizes * (kEpsilon + (sampled != nullptr ? sampled->error : 0))};
}

}  // namespace

/// A power law never forgets, so on a curve its known spikes become a state, which each point
/// reads.
void Observed::sum_power_laws() {
  if (model_.history.empty()) return;
  for (std::uint32_t s = 0; s < shapes_.size(); ++s) {
    if (shapes_[s].form.shape().kind != Shape::Kind::power_law) continue;
    const auto mixture =
        ExponentialMixture::of(shapes_[s].form.shape(), latest_ - model_.earliest());
    if (!mixture) continue;
    MixtureState state(*mixture, model_.network->size);
    state.move_to(model_.start);
    for (KnownTerm& term : known_terms_) {
      const std::vector<double>& spikes = model_.history[term.neuron];
      const auto literal = static_cast<double>(spikes.size()) * static_cast<double>(points_);
      if (term.shape != s || literal <= mixture->work(spikes.size() + points_, points_)) continue;
      if (!term.counts->totals.empty()) continue;  // The state counts each spike by its gain alone.
      for (std::size_t k = state.held(term.neuron); k < spikes.size(); ++k) {
        state.take(term.neuron, model_.start - spikes[k], (*term.counts)[k]);
      }
      std::vector<std::optional<double>>& sums = term.sums;
      sums.resize(points_);
      for (std::size_t p = 0; p < points_; ++p) {
        const double ahead = time(term.clock, p) - model_.start - term.delay;
        if (ahead > 0) sums[p] = state.sum(term.neuron, ahead);
      }
    }
  }
}

/// Counts and baselines subtract exactly. Each other term has the rounding of its shape.
Observed::Constant Observed::constant(std::size_t k, std::size_t point) const {
  DoubleDouble sum = constant_of(*observables_[k]);
  for (const ObservableTerm& term : terms_of(*observables_[k])) {
    if (term.signal.kind != SignalTerm::Kind::intensity) continue;
    const std::size_t neuron = model_.network->labels.position(term.signal.neuron);
    sum +=
        DoubleDouble::product(term.signal.scale, model_.baseline_before(neuron, term.time(point)));
  }

  double rounding = 0;
  auto term = std::ranges::lower_bound(known_terms_, k, {}, &Term::observable);
  for (; !model_.drawn && term != known_terms_.end() && term->observable == k; ++term) {
    const std::optional<double> known = term->sums.empty() ? std::nullopt : term->sums[point];
    const KnownSum own =
        known ? KnownSum{*known, 2 * ExponentialMixture::kError * *known}
              : literal_sum(*term, shapes_[term->shape], model_.history[term->neuron],
                            *term->counts, time(term->clock, point));
    sum += own.value * term->scale;
    rounding += std::abs(term->scale) * own.rounding;
  }
  return {sum.high, rounding + 2 * kEpsilon * std::abs(sum.high)};
}

std::vector<Observed::Constant> Observed::of_drawn(std::size_t k, std::size_t point) const {
  const auto [first, end] = atoms_of(model_, *model_.drawn);
  std::vector<Constant> parts(end - first);
  for (const Term& term : terms_) {
    if (term.observable != k || term.neuron < first || term.neuron >= end) continue;
    const KnownSum own = literal_sum(term, shapes_[term.shape], model_.history[*model_.drawn], {},
                                     time(term.clock, point));
    parts[term.neuron - first].value += term.scale * own.value.high;
    parts[term.neuron - first].rounding += std::abs(term.scale) * own.rounding;
  }
  return parts;
}

}  // namespace hawkes_cumulants::detail

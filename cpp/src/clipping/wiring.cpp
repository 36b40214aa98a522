#include "clipping/wiring.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <optional>
#include <utility>

#include "model/marks/law.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail::clipping {
namespace {

constexpr std::size_t kMostGains = 12;
constexpr double kRounding = 1e-12;       // Of a kernel's terms: so small a sum has no sign.
constexpr double kBytesOfFeature = 1500;  // With its share of a link, a basis and the iteration.

Matrix times(double factor, const Matrix& matrix) {
  std::vector<double> values(matrix.values().begin(), matrix.values().end());
  for (double& value : values) value *= factor;
  return {matrix.rows(), matrix.cols(), std::move(values)};
}

/// The square of an exponential or a power law. A rising shape runs twice as fast.
KernelTerm quicker(KernelTerm term) {
  term.weights = with_values(term.weights, std::vector<double>(term.weights.values().size()));
  term.shape.exponent *= 2;
  if (term.decay.rows() > 0) term.decay = times(2, term.decay);
  term.rise = times(0.5, term.rise);
  return term;
}

struct Signs {
  bool inhibits;
  bool excites;
};

/// Those that the sum of a link's terms takes.
Signs signs_of(std::span<const Form* const> forms, std::span<const double> weights,
               std::span<const double> lags) {
  double lowest = 0;
  double highest = 0;
  double largest = 0;
  for (const double lag : lags) {
    double sum = 0;
    for (std::size_t a = 0; a < forms.size(); ++a) {
      const double term =
          weights[a] == 0 ? 0 : weights[a] * forms[a]->function(lag - forms[a]->delay);
      sum += term;
      largest = std::max(largest, std::abs(term));
    }
    lowest = std::min(lowest, sum);
    highest = std::max(highest, sum);
  }
  return {lowest<-kRounding * largest, highest> kRounding * largest};
}

/// A neuron can fire if it has a baseline, or one that can fire excites it.
std::vector<bool> can_fire(std::span<const Target> targets) {
  std::vector<std::vector<std::size_t>> excited(targets.size());
  std::vector<std::size_t> pending;
  for (std::size_t i = 0; i < targets.size(); ++i) {
    if (targets[i].baseline > 0) pending.push_back(i);
    for (const Link& link : targets[i].links) {
      if (link.excites) excited[link.source].push_back(i);
    }
  }
  std::vector<bool> fires(targets.size());
  while (!pending.empty()) {
    const std::size_t j = pending.back();
    pending.pop_back();
    if (!fires[j]) pending.insert(pending.end(), excited[j].begin(), excited[j].end());
    fires[j] = true;
  }
  return fires;
}

/// The weights between the neurons that are kept. The others are 0.
Weights between(const std::vector<bool>& kept, const Weights& weights) {
  std::vector<double> values;
  for (std::size_t i = 0; i < kept.size(); ++i) {
    weights.for_each_input(i, [&](std::size_t j, double weight) {
      values.push_back(kept[i] && kept[j] ? weight : 0);
    });
  }
  return with_values(weights, std::move(values));
}

/// Neighbouring gains are pooled at their mean, in bins that hold like shares of the moments of
/// orders 0, 1 and 2.
Gains pooled(const MarkRule& rule, double mean) {
  std::vector<std::pair<double, double>> atoms;
  double mean_square = 0;
  for (std::size_t n = 0; n < rule.size(); ++n) {
    const auto& [gain, chance] = atoms.emplace_back(rule.gains[n] / mean, rule.probabilities[n]);
    mean_square += chance * gain * gain;
  }
  std::ranges::sort(atoms);
  Gains gains{{}, {}, mean_square};
  double filled = kInfinity;
  for (const auto& [gain, chance] : atoms) {
    if (!(chance > 0)) continue;
    const double share = chance * (1 + gain + gain * gain / mean_square) / 3;
    if (atoms.size() <= kMostGains || filled + share / 2 > 1.0 / kMostGains) {
      gains.values.push_back(0);
      gains.probabilities.push_back(0);
      filled = 0;
    }
    filled += share;
    gains.probabilities.back() += chance;
    gains.values.back() += chance / gains.probabilities.back() * (gain - gains.values.back());
  }
  return gains;
}

}  // namespace

std::vector<Gains> gains_of(const Wiring& wiring, const Network& network, Job& job) {
  std::vector<const MarkLaw*> laws(network.size);
  for (const Feature& feature : wiring.features) laws[feature.source] = network.law(feature.source);
  std::vector<Gains> gains(network.size);
  for (std::size_t j = 0; j < network.size; ++j) {
    const MarkLaw* const law = laws[j];
    if (law == nullptr || law->has_one_gain() || law->mean_gain() == 0) continue;
    if (j > 0 && law == laws[j - 1]) {
      gains[j] = gains[j - 1];
      continue;
    }
    const std::optional<MarkRule> rule = fine_rule(*law, {.order = 2, .of_gain = 2}, job);
    require(rule.has_value(), "the gains of neuron ", j,
            " have an infinite variance, but linearize needs it: cut the law of the marks off");
    if (rule) gains[j] = pooled(*rule, law->mean_gain());
  }
  return gains;
}

Wiring::Wiring(const Model& model, Job& job) : terms(model.network->terms), origins(terms.size()) {
  std::iota(origins.begin(), origins.end(), std::size_t{0});
  double count = 0;
  for (std::size_t t = 0; t < model.network->terms.size(); ++t) {
    const auto weights = terms[t].weights.values();
    count += static_cast<double>(std::ranges::count_if(weights, [](double w) { return w != 0; }));
    if (terms[t].shape.kind == Shape::Kind::custom) continue;
    terms.push_back(quicker(terms[t]));
    origins.push_back(t);
  }
  job.require_memory(2 * count * kBytesOfFeature, message("linearizing ", count, " weights"));
  add_targets(model, job);
  const std::vector<bool> fires = can_fire(targets);
  has_idle = std::find(fires.begin(), fires.end(), false) != fires.end();
  if (!has_idle) return;
  for (KernelTerm& term : terms) term.weights = between(fires, term.weights);
  add_targets(model, job);
}

void Wiring::add_targets(const Model& model, Job& job) {
  targets.clear();
  features.clear();
  bases.clear();
  for (std::size_t i = 0; i < model.size(); ++i) {
    job.poll();
    add_target(i, model);
  }
}

std::size_t Wiring::form_of(std::size_t term, std::size_t target, std::size_t source) {
  const KernelTerm& own = terms[term];
  const double decay = KernelTerm::of_pair(own.decay, target, source);
  const double rise = KernelTerm::of_pair(own.rise, target, source);
  const double delay = KernelTerm::of_pair(own.delay, target, source);
  const auto [place, is_new] = known_forms_.try_emplace({term, decay, rise, delay}, forms.size());
  if (is_new) forms.emplace_back(own.shape_with(decay, rise), delay);
  return place->second;
}

void Wiring::add_target(std::size_t neuron, const Model& model) {
  Target& target = targets.emplace_back(Target{model.baseline_before(neuron, 0)});
  target.first = features.size();
  std::map<std::size_t, std::vector<Feature>> by_source;
  for (std::size_t t = 0; t < terms.size(); ++t) {
    const Weights& given = terms[origins[t]].weights;
    std::size_t entry = given.is_sparse() ? given.row_starts()[neuron] : neuron * given.size();
    given.for_each_input(neuron, [&](std::size_t j, double weight) {
      const double mean = weight * model.network->gain_scale(j);
      if (mean != 0) {
        by_source[j].push_back({j, form_of(t, neuron, j), origins[t] == t ? mean : 0, t, entry});
      }
      ++entry;
    });
  }
  for (const auto& [source, own] : by_source) {
    std::vector<std::size_t> key;
    std::vector<const Form*> chosen;
    std::vector<double> weights;
    for (const Feature& feature : own) {
      key.push_back(feature.form);
      weights.push_back(feature.weight);
      chosen.push_back(&forms[feature.form]);
    }
    const LagBasis& basis = bases.try_emplace(std::move(key), chosen).first->second;
    const Signs signs = signs_of(chosen, weights, basis.lags);
    target.is_clipped = target.is_clipped || signs.inhibits;
    target.links.push_back({source, features.size(), &basis, basis.sum(weights), signs.excites});
    features.insert(features.end(), own.begin(), own.end());
  }
  target.count = features.size() - target.first;
}

Weights Wiring::branching(std::span<const double> weights, std::span<const double> factors) const {
  std::vector<std::size_t> starts{0};
  std::vector<std::uint32_t> columns;
  std::vector<double> values;
  for (std::size_t i = 0; i < size(); ++i) {
    for (const Link& link : targets[i].links) {
      double sum = 0;
      for (std::size_t f = link.first; f < link.first + link.basis->size(); ++f) {
        sum += weights[f] * forms[features[f].form].integral;
      }
      columns.push_back(static_cast<std::uint32_t>(link.source));
      values.push_back(factors[i] * sum);
    }
    starts.push_back(values.size());
  }
  return Weights::sparse(size(), std::move(starts), std::move(columns), std::move(values));
}

}  // namespace hawkes_cumulants::detail::clipping

#include "model/marks/atoms.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "model/marks/law.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

/// Finds each neuron's rule.
class Splitter {
 public:
  Splitter(const Model& model, const AtomNeeds& needs, Job& job)
      : network_(*model.network), needs_(needs), job_(job), powers_(network_.size) {
    std::size_t weighted_intensities = 0;
    for (std::size_t k = 0; k < needs.limits.size(); ++k) {
      if (list_weightings(k)) weighted_intensities += needs.limits[k];
    }
    // A term of a weighted intensity is a product of two variables.
    order_ = needs.order + std::min(needs.order, weighted_intensities);
  }

  void add(std::size_t neuron, Atoms& atoms) {
    const MarkLaw* const law = network_.law(neuron);
    atoms.columns.emplace_back();
    MarkNeeds needs{order_, law == nullptr || law->has_one_gain() ? 0 : needs_.order};
    for (const auto& [place, power] : powers_[neuron]) {
      needs.of_weightings.emplace_back(*weightings_[place], std::min(power.sum, needs_.order));
    }
    std::shared_ptr<const MarkRule> rule = rule_of(neuron, needs);
    if (!rule && !needs_.any_weights) {
      needs.of_gain = std::min(needs.of_gain, factors_reached_by(neuron));
      rule = rule_of(neuron, needs);
    }
    require(rule != nullptr, "order ", needs_.order, " needs a moment of the marks of neuron ",
            network_.labels.names().empty() ? text(neuron) : network_.labels.names()[neuron],
            " that is infinite, or lies too far out in their tail to be integrated: cut the law "
            "off at a largest mark, as a truncated Pareto law is");

    const double scale = network_.gain_scale(neuron);
    for (std::size_t a = 0; a < rule->size(); ++a) {
      atoms.owners.push_back(static_cast<std::uint32_t>(neuron));
      atoms.probabilities.push_back(rule->probabilities[a]);
      atoms.gains.push_back(rule->gains.empty() || scale == 0 ? 1 : rule->gains[a] / scale);
    }
    for (std::size_t k = 0; k < rule->weights.size(); ++k) {
      atoms.columns.back().push_back({needs.of_weightings[k].first, rule->weights[k]});
    }
    atoms.firsts.push_back(static_cast<std::uint32_t>(atoms.size()));
    atoms.error = std::max(atoms.error, rule->error);
  }

 private:
  /// How many factors of a product may hold a weighting.
  struct Power {
    std::size_t sum = 0;
    std::size_t last_observable = SIZE_MAX;
  };

  /// Returns whether the observable has a weighted intensity.
  bool list_weightings(std::size_t k) {
    bool has_intensity = false;
    for (const ObservableTerm& term : terms_of(*needs_.observables[k])) {
      if (!term.signal.weighting) continue;
      const Weighting& weighting = *term.signal.weighting;
      const auto found =
          std::ranges::find_if(weightings_, [&](auto* w) { return *w == weighting; });
      const auto place = static_cast<std::size_t>(found - weightings_.begin());
      if (found == weightings_.end()) weightings_.push_back(&weighting);
      const auto count_in = [&](std::size_t neuron) {
        Power& power = powers_[neuron][place];
        if (std::exchange(power.last_observable, k) != k) power.sum += needs_.limits[k];
      };
      const std::size_t neuron = network_.labels.position(term.signal.neuron);
      if (term.signal.kind != SignalTerm::Kind::intensity) {
        count_in(neuron);
        continue;
      }
      has_intensity = true;
      for (const Channel& channel : network_.channels) {
        channel.weights.for_each_input(neuron, [&](std::size_t source, double weight) {
          if (weight != 0) count_in(source);
        });
      }
    }
    return has_intensity;
  }

  /// Neurons that have one law and the same needs share a rule.
  std::shared_ptr<const MarkRule> rule_of(std::size_t neuron, const MarkNeeds& needs) {
    const MarkLaw* const law = network_.law(neuron);
    std::vector<std::size_t> key{needs.of_gain};
    for (const auto& [place, power] : powers_[neuron]) key.insert(key.end(), {place, power.sum});
    const auto [at, is_new] = rules_.try_emplace({law, std::move(key)});
    if (!is_new) return at->second;
    job_.poll();
    if (needs.of_gain > 0 && std::isinf(law->mean_gain())) return nullptr;
    if (needs.of_gain <= 1 && needs.of_weightings.empty()) {
      const double error = needs.of_gain > 0 ? law->mean_gain_error() : 0;
      return at->second = std::make_shared<const MarkRule>(MarkRule{{1}, {}, {}, error});
    }
    static const MarkLaw always_one({1}, {}, 0);
    return at->second = (law != nullptr ? *law : always_one).rule(needs, job_);
  }

  /// A gain enters a product once for each observable that the spike's descendants can reach.
  [[nodiscard]] std::size_t factors_reached_by(std::size_t source) const {
    std::vector<char> reached(network_.size);
    for (bool spreads = true; std::exchange(spreads, false); job_.poll()) {
      for (const Channel& channel : network_.channels) {
        channel.for_each_link(false, [&](std::size_t i, std::size_t j, double) {
          if (j == source || reached[j] != 0) spreads |= std::exchange(reached[i], 1) == 0;
        });
      }
    }
    const auto is_reached = [&](const ObservableTerm& term) {
      return reached[network_.labels.position(term.signal.neuron)] != 0;
    };
    std::size_t factors = 0;
    for (std::size_t k = 0; k < needs_.limits.size(); ++k) {
      if (std::ranges::any_of(terms_of(*needs_.observables[k]), is_reached))
        factors += needs_.limits[k];
    }
    return factors;
  }

  const Network& network_;
  const AtomNeeds& needs_;
  Job& job_;
  std::size_t order_ = 0;
  std::vector<const Weighting*> weightings_;          ///< The distinct ones.
  std::vector<std::map<std::size_t, Power>> powers_;  ///< For each neuron, by places among those.
  std::map<std::pair<const MarkLaw*, std::vector<std::size_t>>, std::shared_ptr<const MarkRule>>
      rules_;
};

}  // namespace

Model split_by_marks(const Model& model, const AtomNeeds& needs, Job& job) {
  Splitter splitter(model, needs, job);
  Atoms atoms{.whole = &model, .firsts = {0}};
  for (std::size_t j = 0; j < model.size(); ++j) splitter.add(j, atoms);
  return split_into(std::move(atoms));
}

Model split_into(Atoms atoms) {
  Model split = *atoms.whole;
  split.width = atoms.size();
  split.stationary_rates.clear();
  for (std::size_t a = 0; split.regime == Regime::stationary && a < atoms.size(); ++a) {
    split.stationary_rates.push_back(atoms.probabilities[a] *
                                     atoms.whole->stationary_rates[atoms.owners[a]]);
  }
  split.atoms = std::make_shared<const Atoms>(std::move(atoms));
  return split;
}

std::vector<double> Atoms::weights(const Weighting& weighting, std::size_t neuron) const {
  const auto found = std::ranges::find(columns[neuron], weighting, &Column::weighting);
  if (found != columns[neuron].end()) return found->values;
  return std::vector<double>(firsts[neuron + 1] - firsts[neuron], 1.0);
}

std::vector<double> Counting::of_atoms(const Model& model, std::size_t neuron) const {
  if (!model.atoms) {
    if (weighting == nullptr) return {1};
    if (model.network->law(neuron) != nullptr) throw std::logic_error("the model is not split");
    return (*weighting)(std::vector{1.0});
  }
  const std::span<const double> gains = model.atoms->of(neuron, model.atoms->gains);
  std::vector<double> counts = weighting != nullptr ? model.atoms->weights(*weighting, neuron)
                                                    : std::vector<double>(gains.size(), 1.0);
  if (by_gain) std::ranges::transform(counts, gains, counts.begin(), std::multiplies{});
  return counts;
}

KnownCounts Counting::of_known(const Model& model, std::size_t neuron) const {
  const bool has_gains = by_gain && model.network->law(neuron) != nullptr;
  if (!has_gains && weighting == nullptr) return {};
  KnownCounts counts;
  if (model.drawn == neuron && model.atoms) {
    const std::vector<double> own = of_atoms(model, neuron);
    const std::span<const double> chances = model.atoms->of(neuron, model.atoms->probabilities);
    const double count = model.atoms->drawn
                             ? own[*model.atoms->drawn]
                             : std::inner_product(own.begin(), own.end(), chances.begin(), 0.0);
    counts.values = {by_gain ? count * model.network->gain_scale(neuron) : count};
  } else if (weighting == nullptr) {
    counts.values = model.known_gains(neuron);
  } else {
    counts.values = (*weighting)(model.known_marks(neuron));
    if (has_gains) {
      std::ranges::transform(counts.values, model.known_gains(neuron), counts.values.begin(),
                             std::multiplies{});
    }
  }
  if (weighting == nullptr) return counts;
  counts.totals.resize(1);
  for (const double count : counts.values) counts.totals.push_back(counts.totals.back() + count);
  return counts;
}

}  // namespace hawkes_cumulants::detail

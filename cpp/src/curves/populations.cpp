#include "curves/populations.hpp"

#include <cmath>
#include <map>
#include <tuple>
#include <utility>

namespace hawkes_cumulants::detail {

namespace {

constexpr int kWidestRatio =
    64;  // In bits, of a population's weights. Their squares must not overflow.

}  // namespace

Populations::Populations(std::span<const Observed::Term> of_neurons) {
  std::map<std::uint32_t, std::vector<const Observed::Term*>> by_neuron;
  for (const Observed::Term& term : of_neurons) {
    if (term.scale != 0) by_neuron[term.neuron].push_back(&term);
  }

  using Pattern =
      std::vector<std::tuple<std::uint32_t, std::uint32_t, std::uint32_t, double, double>>;
  std::map<std::pair<int, Pattern>, std::pair<std::uint32_t, double>>
      known;  // A population, and its first scale.
  for (const auto& [neuron, own] : by_neuron) {
    const double first = own[0]->scale;
    Pattern pattern;
    pattern.reserve(own.size());
    for (const Observed::Term* t : own) {
      pattern.emplace_back(t->observable, t->shape, t->clock, t->delay, t->scale / first);
    }
    const auto [at, is_new] = known.try_emplace(
        {std::ilogb(first) / kWidestRatio, std::move(pattern)}, known.size(), first);
    const auto [population, unit] = at->second;
    members.push_back({population, neuron, first / unit});
    for (std::size_t k = 0; k < own.size() && is_new; ++k) {
      terms.emplace_back(*own[k]).neuron = population;
      terms.back().share = 1;
    }
  }
  count = known.size();
}

}  // namespace hawkes_cumulants::detail

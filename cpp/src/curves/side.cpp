#include "curves/side.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace hawkes_cumulants::detail {
namespace {

std::vector<std::uint32_t> numbers_on(std::size_t count, std::size_t observable,
                                      Side::Holds holds) {
  std::vector<std::uint32_t> numbers(count);
  for (std::uint32_t k = 0, held = 0; k < count; ++k) {
    if ((k == observable) == (holds == Side::Holds::one)) numbers[k] = ++held;
  }
  return numbers;
}

Observed renumbered(const Observed& whole, std::span<const std::uint32_t> numbers) {
  std::vector<Observed::Term> terms;
  for (const Observed::Term& term : whole.terms()) {
    if (term.observable >= numbers.size() || numbers[term.observable] == 0) continue;
    terms.emplace_back(term).observable = numbers[term.observable] - 1;
  }
  return whole.with_terms(std::move(terms), std::ranges::max(numbers));
}

}  // namespace

Side::Side(const Observed& whole, const Multisets& sets, std::size_t observable, Holds holds)
    : numbers(numbers_on(sets.limits().size(), observable, holds)),
      others(sets.size()),
      observed(renumbered(whole, numbers)) {
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    if (numbers[k] > 0) limits.push_back(sets.limits()[k]);
  }
  order = std::min(sets.order(), std::accumulate(limits.begin(), limits.end(), std::size_t{0}));
  for (std::size_t set = 1; set < sets.size(); ++set) {
    others[set] = others[sets.parent(set)] + (numbers[sets.pivot(set)] == 0 ? 1 : 0);
  }
}

std::vector<std::uint32_t> Side::places(const Multisets& sets, const Multisets& own) const {
  std::vector<std::uint32_t> places(sets.size());
  for (std::size_t set = 1; set < sets.size(); ++set) {
    const std::uint32_t parent = places[sets.parent(set)];
    const std::uint32_t number = numbers[sets.pivot(set)];
    const bool grows = number > 0 && parent < own.first_of_size(own.order());
    places[set] = grows ? own.with(parent, number - 1) : parent;
  }
  return places;
}

}  // namespace hawkes_cumulants::detail

#include "volterra/history/past.hpp"

#include <algorithm>

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kMostRemembered = 1 << 12;  // Series. More would leave the cache.

}  // namespace

void Past::reset(std::size_t entries) {
  const std::size_t states = circuit_.neuron_of.size();
  if (entries * (circuit_.neurons + states) > kMostRemembered) entries = 0;
  known_.resize(entries);
  states_.resize(entries * states);
  fed_.resize(entries * circuit_.neurons);
  magnitudes_.resize(entries);
}

void Past::begin() { std::ranges::fill(known_, 0); }

void Past::read(Batch batch, std::span<Series> states, std::span<Series> fed,
                std::span<double> magnitudes) {
  const auto known =
      known_.empty() ? std::span<char>() : std::span(known_).subspan(batch.first, batch.count);
  const bool recalls = !known.empty() && std::ranges::count(known, 0) == 0;
  if (!recalls) {
    for (const Bank& bank : circuit_.banks) {
      bank.convolver->from_past(batch.first, bank.of(states, batch.count));
    }
    std::ranges::fill(fed, Series{});
    std::ranges::fill(magnitudes, 0);
    line_.add_past(batch, fed, magnitudes);
  }
  if (known.empty()) return;

  const auto share = [&]<class T>(T* kept, std::span<T> own) {
    std::copy_n(recalls ? kept : own.data(), own.size(), recalls ? own.data() : kept);
  };
  for (const Bank& bank : circuit_.banks) {
    share(bank.of(std::span(states_), known_.size(), batch).data(), bank.of(states, batch.count));
  }
  share(&fed_[batch.first * circuit_.neurons], fed);
  share(&magnitudes_[batch.first], magnitudes);
  std::ranges::fill(known, 1);
}

}  // namespace hawkes_cumulants::detail

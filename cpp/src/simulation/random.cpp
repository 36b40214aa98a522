#include "simulation/random.hpp"

#include "runtime/portable_math.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

/// The output function of SplitMix64 (Steele, Lea and Flood, 2014), which is one to one.
std::uint64_t scrambled(std::uint64_t word) {
  word += 0x9e3779b97f4a7c15U;
  word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9U;
  word = (word ^ (word >> 27)) * 0x94d049bb133111ebU;
  return word ^ (word >> 31);
}

constexpr double kTailStart = 7.69711747013104972;  // With it, 256 layers just reach the peak.

}  // namespace

constinit const std::array<double, Random::kLayers + 1> Random::kWidths = [] {
  const double area = (kTailStart + 1) * portable::exp(-kTailStart);
  std::array<double, kLayers + 1> widths{kTailStart + 1, kTailStart};
  for (std::size_t k = 1; k + 1 < kLayers; ++k) {
    widths[k + 1] = -portable::log(portable::exp(-widths[k]) + area / widths[k]);
  }
  return widths;
}();

Random::Random(std::uint64_t seed, std::uint64_t trial) {
  // The first two words determine the seed and the trial, so no two streams start alike.
  state_[0] = scrambled(scrambled(seed) ^ trial);
  state_[1] = scrambled(state_[0] ^ seed);
  state_[2] = scrambled(state_[1] ^ trial);
  state_[3] = scrambled(state_[2]);
}

double Random::exponential_at_edge(std::size_t layer, double x) {
  if (layer == 0) return kTailStart + exponential();
  const double bottom = portable::exp(-kWidths[layer]);
  const double top = portable::exp(-kWidths[layer + 1]);
  return bottom + uniform() * (top - bottom) < portable::exp(-x) ? x : exponential();
}

AliasTable::AliasTable(std::span<const Target> targets)
    : size_(static_cast<double>(targets.size())) {
  for (const Target& target : targets) total_ += target.weight;
  std::vector<std::size_t> under;
  std::vector<std::size_t> over;
  slots_.reserve(targets.size());
  for (const Target& target : targets) {
    const double share = target.weight / total_ * size_;
    (share < 1 ? under : over).push_back(slots_.size());
    slots_.push_back({share, {target.neuron, target.neuron}});
  }
  // Vose's method (1991): fill up each short slot from one that has too much.
  while (!under.empty() && !over.empty()) {
    Slot& taker = slots_[under.back()];
    Slot& giver = slots_[over.back()];
    under.pop_back();
    taker.neurons[1] = giver.neurons[0];
    giver.share -= 1 - taker.share;
    if (giver.share < 1) {
      under.push_back(over.back());
      over.pop_back();
    }
  }
}

}  // namespace hawkes_cumulants::detail::sampling

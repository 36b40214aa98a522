/// Random numbers that are the same on every system, as those of <random>'s distributions are not.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace hawkes_cumulants::detail::sampling {

/// Blackman and Vigna's generator xoshiro256++ (2021). Each trial has a stream of its own, so that
/// it does not matter where, or in what order, trials are run.
class Random {
 public:
  Random() = default;
  Random(std::uint64_t seed, std::uint64_t trial);

  /// Uniform on [0, 1).
  double uniform() { return fraction(bits()); }

  /// Exponential with mean 1, by Marsaglia and Tsang's ziggurat (2000).
  double exponential() {
    const std::uint64_t word = bits();
    const std::size_t layer = word % kLayers;
    const double x = fraction(word) * kWidths[layer];
    return x < kWidths[layer + 1] ? x : exponential_at_edge(layer, x);
  }

 private:
  static constexpr std::size_t kLayers = 256;  // Chosen by the bits that fraction() leaves.
  /// The widths of rectangles of equal area that are stacked to cover e^−x.
  static const std::array<double, kLayers + 1> kWidths;

  static double fraction(std::uint64_t word) {
    return static_cast<double>(static_cast<std::int64_t>(word >> 11)) * 0x1p-53;
  }

  std::uint64_t bits() {
    auto& [a, b, c, d] = state_;
    const std::uint64_t result = std::rotl(a + d, 23) + a;
    const std::uint64_t shifted = b << 17;
    c ^= a;
    d ^= b;
    b ^= c;
    a ^= d;
    c ^= shifted;
    d = std::rotl(d, 45);
    return result;
  }

  double exponential_at_edge(std::size_t layer, double x);

  std::array<std::uint64_t, 4> state_{};
};

/// A neuron, and its weight in a sum or in a draw.
struct Target {
  std::uint32_t neuron;
  double weight;
};

/// Draws a neuron with a chance in proportion to its weight, in constant time (Walker, 1977).
class AliasTable {
 public:
  /// The weights are positive.
  explicit AliasTable(std::span<const Target> targets);

  /// The sum of the weights.
  [[nodiscard]] double total() const { return total_; }

  std::uint32_t draw(Random& random) const {
    const double place = random.uniform() * size_;
    const auto index = static_cast<std::uint32_t>(place);
    const Slot& slot = slots_[index];
    return slot.neurons[place - index >= slot.share ? 1 : 0];
  }

 private:
  struct Slot {
    double share;  ///< That of the first neuron.
    std::array<std::uint32_t, 2> neurons;
  };

  std::vector<Slot> slots_;
  double size_;
  double total_ = 0;
};

}  // namespace hawkes_cumulants::detail::sampling

/// The exponential of a whole register, for the body of vectorised().
#pragma once

#include <array>
#include <cstddef>
#include <numbers>

namespace hawkes_cumulants::detail {

inline constexpr double kWholeRounder =
    0x1.8p52;  // Adding it leaves a whole number in the low bits.

inline constexpr auto kInverseFactorials = [] {
  std::array<double, 24> inverse{1};
  for (std::size_t n = 1; n < inverse.size(); ++n) {
    inverse[n] = inverse[n - 1] / static_cast<double>(n);
  }
  return inverse;
}();

/// Σ xᵏ / (First + k · Step)!, up to Last!.
template <std::size_t First, std::size_t Step, std::size_t Last, class Vector>
[[gnu::always_inline]] inline Vector taylor(Vector x) {
  if constexpr (First >= Last) {
    return Vector{} + kInverseFactorials[First];
  } else {
    return kInverseFactorials[First] + x * taylor<First + Step, Step, Last>(x);
  }
}

/// exp(x) as a power of two and an excess, so that exp(x) − 1 keeps its digits too.
template <class Vector>
struct SplitExponential {
  Vector power;
  Vector excess;

  [[nodiscard, gnu::always_inline]] Vector exp() const { return power + excess; }
  [[nodiscard, gnu::always_inline]] Vector expm1() const { return excess + (power - 1); }
};

/// By Taylor's series, once x is reduced by multiples of log 2 (Cody and Waite, 1980). It needs
/// |x| ≤ 709, and gives 0 at −709.
template <class Vector>
[[gnu::always_inline]] inline SplitExponential<Vector> split_exp(Vector x) {
  using Bits = decltype(Vector{} < Vector{});
  constexpr double kLn2High = 0x1.62e42feep-1;
  constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
  const Vector shifted = x * std::numbers::log2e + kWholeRounder;
  const Vector twos = shifted - kWholeRounder;
  const Vector rest = (x - twos * kLn2High) - twos * kLn2Low;
  const auto power =
      reinterpret_cast<Vector>(((reinterpret_cast<Bits>(shifted) + 1023) & 2047) << 52);
  // Even and odd terms apart, so that neither waits for the other.
  const Vector square = rest * rest;
  const Vector higher = taylor<2, 2, 12>(square) + rest * taylor<3, 2, 13>(square);
  return {power, power * (rest + square * higher)};
}

/// The same of −x, for any x ≥ 0.
template <class Vector>
[[gnu::always_inline]] inline SplitExponential<Vector> split_decay(Vector x) {
  return split_exp(x > 709 ? Vector{} - 709 : -x);
}

/// The sum of a register's lanes.
template <class Vector>
[[gnu::always_inline]] inline double lane_sum(Vector lanes) {
  double sum = lanes[0];
  for (std::size_t lane = 1; lane < sizeof lanes / sizeof sum; ++lane) sum += lanes[lane];
  return sum;
}

}  // namespace hawkes_cumulants::detail

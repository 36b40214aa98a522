#include "generating/complex_expm1.hpp"

#include <array>
#include <numbers>

#include "runtime/numbers.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kRound = 0x1.8p52;  // Adding it leaves a whole number in the low bits.
constexpr double kLost = -40;  // Its exponential is lost next to 1, and so its phase is dropped.
constexpr double kLn2High = 0x1.62e42feep-1;
constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
constexpr double kPiHigh = 0x1.921fb544p1;
constexpr double kPiLow = 0x1.0b4611a626331p-33;

constexpr auto kInverseFactorials = [] {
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

}  // namespace

/// With s and c the sine and cosine of y / 2, it is expm1(x) − 2s² exp(x) + 2i sc exp(x). Taylor's
/// series serve once x is reduced by multiples of log 2, and y / 2 by multiples of π.
void complex_expm1(std::span<Samples> real, std::span<Samples> imaginary) {
  vectorised([&]<class S>(S) {
    using Vector = typename S::Vector;
    using Bits = decltype(Vector{} < Vector{});
    for (std::size_t v = 0; v < real.size() * kNodes / S::kLanes; ++v) {
      const Vector given = S::at(real[0].data())[v];
      const Vector x = given < kLost ? Vector{} + kLost : given;
      const Vector shifted = x * std::numbers::log2e + kRound;
      const Vector twos = shifted - kRound;
      const Vector rest = (x - twos * kLn2High) - twos * kLn2Low;
      const auto power =
          reinterpret_cast<Vector>(((reinterpret_cast<Bits>(shifted) + 1023) & 2047) << 52);
      const Vector excess = power * rest * taylor<1, 1, 13>(rest);
      const Vector size = x > 709 ? Vector{} + kInfinity : power + excess;

      const Vector half = given < kLost ? Vector{} : S::at(imaginary[0].data())[v] / 2;
      const Vector turns = (half * std::numbers::inv_pi + kRound) - kRound;
      const Vector angle = (half - turns * kPiHigh) - turns * kPiLow;
      const Vector sine = angle * taylor<1, 2, 21>(-angle * angle);
      const Vector cosine = taylor<0, 2, 22>(-angle * angle);
      S::at(real[0].data())[v] = (excess + (power - 1)) - 2 * sine * sine * size;
      S::at(imaginary[0].data())[v] = 2 * sine * cosine * size;
    }
  });
}

}  // namespace hawkes_cumulants::detail

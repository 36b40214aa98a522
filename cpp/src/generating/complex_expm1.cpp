#include "generating/complex_expm1.hpp"

#include <numbers>

#include "runtime/numbers.hpp"
#include "runtime/simd.hpp"
#include "runtime/vector_exp.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kLost = -40;  // Its exponential is lost next to 1, and so its phase is dropped.
constexpr double kPiHigh = 0x1.921fb544p1;
constexpr double kPiLow = 0x1.0b4611a626331p-33;

}  // namespace

/// With s and c the sine and cosine of y / 2, it is expm1(x) − 2s² exp(x) + 2i sc exp(x). Taylor's
/// series serve once x is reduced by multiples of log 2, and y / 2 by multiples of π.
void complex_expm1(std::span<Samples> real, std::span<Samples> imaginary) {
  vectorised([&]<class S>(S) {
    using Vector = typename S::Vector;
    for (std::size_t v = 0; v < real.size() * kNodes / S::kLanes; ++v) {
      const Vector given = S::at(real[0].data())[v];
      const auto growth = split_exp(given < kLost ? Vector{} + kLost : given);
      const Vector size = given > 709 ? Vector{} + kInfinity : growth.exp();

      const Vector half = given < kLost ? Vector{} : S::at(imaginary[0].data())[v] / 2;
      const Vector turns = (half * std::numbers::inv_pi + kWholeRounder) - kWholeRounder;
      const Vector angle = (half - turns * kPiHigh) - turns * kPiLow;
      const Vector sine = angle * taylor<1, 2, 21>(-angle * angle);
      const Vector cosine = taylor<0, 2, 22>(-angle * angle);
      S::at(real[0].data())[v] = growth.expm1() - 2 * sine * sine * size;
      S::at(imaginary[0].data())[v] = 2 * sine * cosine * size;
    }
  });
}

}  // namespace hawkes_cumulants::detail

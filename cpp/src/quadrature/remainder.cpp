#include "quadrature/remainder.hpp"

#include <cmath>

#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kConverges = 1 - 1e-9;  // Rounding cannot tell a larger ratio from 1.
constexpr double kErratic = 1000;        // Rungs: as many as the range of a double holds, and more.

struct GeometricSum {
  double sum;
  double error;
};

/// The sum is found twice, one rung apart. If the ratio drifts, as under a logarithmic factor, the
/// two differ by at least (1 − ratio) / 2 of the true error.
GeometricSum geometric_sum(double first, double second, double third) {
  const double ratio = first / second;
  const double outer = second / third;
  if (!(std::abs(ratio) < kConverges && std::abs(outer) < kConverges)) return {0, kInfinity};
  const double sum = first * ratio / (1 - ratio);
  const double other = second * outer / (1 - outer) - first;
  return {sum, 4 * (std::abs(sum - other) + kEpsilon * std::abs(sum)) / (1 - std::abs(ratio))};
}

}  // namespace

Remainder extrapolate(const std::array<Mass, kRungs>& rungs) {
  const auto& [first, second, third] = rungs;
  if (first.size == 0) return {};
  if (first.size >= kConverges * second.size && second.size >= kConverges * third.size) {
    return {{std::copysign(kInfinity, first.value), kInfinity}, kInfinity};
  }
  const GeometricSum size = geometric_sum(first.size, second.size, third.size);
  if (std::isinf(size.error)) return {{}, kErratic * (first.size + second.size)};
  const GeometricSum value = geometric_sum(first.value, second.value, third.value);
  const double bound = size.sum + size.error;
  return value.error < bound ? Remainder{{value.sum, size.sum}, value.error}
                             : Remainder{{0, size.sum}, bound};
}

}  // namespace hawkes_cumulants::detail

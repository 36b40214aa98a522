/// exp and log from the four basic operations, good to a few units in the last place. Those of the
/// standard library round differently from one system to the next, which would change a seed's
/// spikes. Only the files that are compiled without fused multiply-add may include this.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::portable {

/// 2^(k / 64), by Taylor's series.
inline constexpr auto kRootsOfTwo = [] {
  std::array<double, 64> roots{};
  for (std::size_t k = 0; k < roots.size(); ++k) {
    const double x = static_cast<double>(k) * (std::numbers::ln2 / 64);
    roots[k] = 1;
    for (int n = 20; n > 0; --n) roots[k] = 1 + roots[k] * x / n;
  }
  return roots;
}();

/// e^x = 2^(k / 64) · e^r, with r so small that five terms serve (Tang, 1989). Subnormal results
/// are 0.
constexpr double exp(double x) {
  if (x < -708) return 0;
  if (x > 709) return kInfinity;
  constexpr double kRounder = 0x1.8p52;         // Adding it leaves a whole number in the low bits.
  constexpr double kLn2High = 0x1.62e42feep-1;  // So short that its multiples are exact.
  constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
  const double rounded = x * (64 / std::numbers::ln2) + kRounder;
  const auto bits = std::bit_cast<std::uint64_t>(rounded);
  const double k = rounded - kRounder;
  const double r = (x - k * (kLn2High / 64)) - k * (kLn2Low / 64);
  const double r2 = r * r;
  const double series = r + r2 * ((0.5 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120)));
  const auto root = std::bit_cast<std::uint64_t>(kRootsOfTwo[bits % 64]);
  const auto scale = std::bit_cast<double>(root + ((bits / 64) << 52));
  return scale + scale * series;
}

/// log(2^k · m) = k · log 2 + 2 · atanh((m − 1) / (m + 1)), for a positive, normal argument.
constexpr double log(double x) {
  constexpr auto kLowest = std::bit_cast<std::int64_t>(std::numbers::sqrt2 / 2);
  const auto bits = std::bit_cast<std::int64_t>(x);
  const std::int64_t k = (bits - kLowest) >> 52;
  const auto m = std::bit_cast<double>(bits - (k << 52));
  const double s = (m - 1) / (m + 1);
  const double z = s * s;
  const double z2 = z * z;
  const double z4 = z2 * z2;
  const double low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
  const double high = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
  const double series = low + z4 * (high + z4 * (2.0 / 19));
  return (static_cast<double>(k) * std::numbers::ln2 + 2 * s) + s * z * series;
}

/// log(1 + x), corrected for the rounding of the sum.
constexpr double log1p(double x) {
  const double sum = 1 + x;
  return log(sum) + (sum < 2 ? (x - (sum - 1)) / sum : 0);
}

/// e^x − 1, by Kahan's correction where the difference cancels.
constexpr double expm1(double x) {
  const double power = exp(x);
  if (power == 1) return x;
  return x * x < 1 ? (power - 1) * x / log(power) : power - 1;
}

}  // namespace hawkes_cumulants::detail::portable

/// What an integral holds beyond its samples: next to a pole, or far out in a heavy tail.
///
/// There the integrand is a power law, so its integrals over the rungs of a geometric ladder are a
/// geometric series. Its sum is Aitken's Δ² process (Brezinski and Redivo Zaglia, 1991).
#pragma once

#include <array>
#include <cstddef>

namespace hawkes_cumulants::detail {

inline constexpr double kRung = 16;       ///< The ratio of the two ends of a rung.
inline constexpr std::size_t kRungs = 3;  ///< Two give the series, and the third checks it.

/// The integrals of a function and of its absolute value.
struct Mass {
  double value = 0;
  double size = 0;
};

/// All three are infinite if the series diverges.
struct Remainder : Mass {
  double error = 0;
};

/// The rungs are listed from the one next to the unknown stretch.
Remainder extrapolate(const std::array<Mass, kRungs>& rungs);

}  // namespace hawkes_cumulants::detail

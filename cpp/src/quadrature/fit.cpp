#include "quadrature/fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kProbes = 8;
constexpr double kBestGain = 1e-6;  // A faint rough part could hide under a tail that falls faster.

/// [node][probe]: Legendre coefficients 15, 14, 11 and 10, one early value and three late ones.
std::array<double, kNodes * kProbes> make_probes() {
  std::array<double, kNodes * kProbes> probes{};
  std::size_t probe = 0;
  for (const std::size_t degree : {15U, 14U, 11U, 10U}) {
    for (std::size_t k = 0; k < kNodes; ++k) {
      probes[k * kProbes + probe] = panel_rule().to_legendre[degree][k];
    }
    ++probe;
  }
  for (const std::size_t node : {1U, 12U, 13U, 15U}) probes[node * kProbes + probe++] = 1;
  return probes;
}

}  // namespace

Fit fit(std::span<const Samples> components) {
  alignas(64) static const auto probes = make_probes();
  std::array<double, kProbes> sums{};
  vectorised([&]<class S>(S) {
    for (std::size_t lane = 0; lane < kProbes; lane += S::kLanes) {
      typename S::Vector total{};
      for (const Samples& values : components) {
        typename S::Vector even{};
        typename S::Vector odd{};
        for (std::size_t k = 0; k < kNodes; k += 2) {
          even += values[k] * *S::at(&probes[k * kProbes + lane]);
          odd += values[k + 1] * *S::at(&probes[(k + 1) * kProbes + lane]);
        }
        even += odd;
        total += even < 0 ? -even : even;
      }
      *S::at(&sums[lane]) = total;
    }
  });
  const double tail = sums[0] + sums[1];
  // Gauss's rule first errs at degree 32, four such falls further on. We count on three.
  const double fall = std::min(1.0, tail / (sums[2] + sums[3] + kNegligible));
  const double end = std::max({sums[5], sums[6], sums[7]});
  return {tail,   std::max(kBestGain, fall * fall * fall), std::max(sums[4], end), end, sums[4],
          sums[7]};
}

}  // namespace hawkes_cumulants::detail

#include "quadrature/fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::array<std::size_t, 4> kDegrees{15, 14, 11, 10};
constexpr std::array<std::size_t, 4> kPicked{1, 12, 13, 15};  // One early node and three late ones.
constexpr double kBestGain = 1e-6;  // A faint rough part could hide under a tail that falls faster.

/// [node][degree]: the weights that give those Legendre coefficients.
std::array<double, kNodes * kDegrees.size()> make_probes() {
  std::array<double, kNodes * kDegrees.size()> probes{};
  for (std::size_t n = 0; n < probes.size(); ++n) {
    probes[n] = panel_rule().to_legendre[kDegrees[n % kDegrees.size()]][n / kDegrees.size()];
  }
  return probes;
}

}  // namespace

Fit fit(std::span<const Samples> components, std::span<const double> shares) {
  const auto share = [&](std::size_t c) { return shares.empty() ? 1 : shares[c]; };
  alignas(64) static const auto probes = make_probes();
  std::array<double, kDegrees.size()> sums{};
  vectorised([&]<class Widest>(Widest) {
    using S = Simd<std::min(Widest::kLanes, kDegrees.size())>;
    for (std::size_t lane = 0; lane < kDegrees.size(); lane += S::kLanes) {
      typename S::Vector total{};
      for (std::size_t c = 0; c < components.size(); ++c) {
        const Samples& values = components[c];
        typename S::Vector parts[4] = {};  // NOLINT(*-avoid-c-arrays): so that few products wait.
        for (std::size_t k = 0; k < kNodes; ++k) {
          parts[k % 4] += values[k] * *S::at(&probes[k * kDegrees.size() + lane]);
        }
        const typename S::Vector sum = (parts[0] + parts[2]) + (parts[1] + parts[3]);
        total += share(c) * (sum < 0 ? -sum : sum);
      }
      *S::at(&sums[lane]) = total;
    }
  });
  std::array<double, kPicked.size()> sizes{};
  for (std::size_t c = 0; c < components.size(); ++c) {
    for (std::size_t n = 0; n < sizes.size(); ++n)
      sizes[n] += share(c) * std::abs(components[c][kPicked[n]]);
  }
  const double tail = sums[0] + sums[1];
  // Gauss's rule first errs at degree 32, four such falls further on. We count on three.
  const double fall = std::min(1.0, tail / (sums[2] + sums[3] + kNegligible));
  // A value that is not finite spoils the tail, and through it every size.
  for (double& size : sizes) size += 0 * tail;
  const double end = std::max({sizes[1], sizes[2], sizes[3]});
  return {tail,    std::max(kBestGain, fall * fall * fall), std::max(sizes[0], end), end, sizes[0],
          sizes[3]};
}

}  // namespace hawkes_cumulants::detail

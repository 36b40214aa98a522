#include "adjoint/exponential_filter.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/multiply.hpp"

namespace hawkes_cumulants::detail::adjoint {
namespace {

constexpr double kSmooth = 12;  // Gauss's rule is exact to rounding on exp(−12 x).
constexpr double kFaded = 48;   // Past this many decay times, h_2 has no weight left.

Trace shapes(double decayed) {
  const double fading = std::exp(-decayed);
  return fading == 0 ? Trace{} : Trace{fading, decayed * fading, decayed * decayed / 2 * fading};
}

/// [q][b][a] is ∫ L_a(x) L_b(x − v) dx over [v, 1], for Lagrange's polynomials and the q-th node v.
std::array<NodeMatrix, kNodes> make_overlaps() {
  const PanelRule& rule = panel_rule();
  std::array<NodeMatrix, kNodes> overlaps{};
  for (std::size_t q = 0; q < kNodes; ++q) {
    const double lag = rule.nodes[q];
    const NodeMatrix later = restriction(lag, 1);
    const NodeMatrix earlier = restriction(0, 1 - lag);
    for (std::size_t m = 0; m < kNodes; ++m) {
      for (std::size_t b = 0; b < kNodes; ++b) {
        const double weight = (1 - lag) * rule.weights[m] * earlier[m][b];
        for (std::size_t a = 0; a < kNodes; ++a) overlaps[q][b][a] += weight * later[m][a];
      }
    }
  }
  return overlaps;
}

}  // namespace

Trace trace_of_past(const Model& model, std::size_t neuron, double decay, double time,
                    bool inclusive) {
  Trace trace{};
  if (model.regime == Regime::stationary) trace.fill(model.stationary_rates[neuron] / decay);
  if (model.history.empty()) return trace;
  for (const double spike : model.history[neuron]) {
    if (spike > time || (spike == time && !inclusive)) break;
    const Trace own = shapes(decay * (time - spike));
    for (std::size_t p = 0; p < kStages; ++p) trace[p] += own[p];
  }
  return trace;
}

ExponentialFilter::ExponentialFilter(double decay, double length)
    : length_(length), fading_(shapes(decay * length)) {
  const PanelRule& rule = panel_rule();
  const double decayed = decay * length;
  const double pieces = std::ceil(std::clamp(decayed, 1.0, kFaded) / kSmooth);
  const double width = std::min(1.0, kFaded / decayed) / pieces;
  for (int piece = 0; piece < pieces; ++piece) {
    for (std::size_t m = 0; m < kNodes; ++m) {
      const double lag = width * (piece + rule.nodes[m]);
      const Trace values = shapes(decayed * lag);
      Samples basis{};
      basis[m] = 1;
      if (width < 1) basis = interpolation_weights(lag);
      for (std::size_t p = 0; p < kStages; ++p) {
        const double weight = length * width * rule.weights[m] * values[p];
        for (std::size_t k = 0; k < kNodes; ++k) weights_[p][k] += weight * basis[k];
      }
    }
  }
  for (std::size_t p = 0; p < kStages; ++p)
    std::ranges::reverse_copy(weights_[p], mirrored_[p].begin());
}

void ExponentialFilter::advance(Trace& trace, const Samples& density) const {
  const Trace before = trace;
  for (std::size_t p = 0; p < kStages; ++p) {
    trace[p] = dot(mirrored_[p], density);
    for (std::size_t q = 0; q <= p; ++q) trace[p] += fading_[p - q] * before[q];
  }
}

/// The double integral is ∫ h_p(v) c(v) dv, where c(v) = ∫ M(x) u(x − v) dx is as smooth as M and
/// u.
NodeMatrix ExponentialFilter::matrix(std::size_t stage) const {
  static const auto overlaps = make_overlaps();
  constexpr std::size_t kSize = kNodes * kNodes;
  Samples weights = weights_[stage];
  for (double& weight : weights) weight *= length_;
  NodeMatrix result;
  multiply({1, kNodes, kSize, weights.data(), kNodes, overlaps[0][0].data(), kSize,
            result[0].data(), kSize});
  return result;
}

void ExponentialFilter::add_past(std::size_t stage, const Trace& trace, Samples& z) const {
  for (std::size_t q = 0; q <= stage; ++q) {
    for (std::size_t k = 0; k < kNodes; ++k) z[k] += trace[q] * weights_[stage - q][k];
  }
}

}  // namespace hawkes_cumulants::detail::adjoint

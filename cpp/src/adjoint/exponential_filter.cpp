#include "adjoint/exponential_filter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/multiply.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail::adjoint {
namespace {

constexpr double kSmooth = 12;  // Gauss's rule is exact to rounding on exp(−12 x).
constexpr double kFaded = 48;   // Past this many decay times, no stage has any weight left.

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

ExponentialFilter::ExponentialFilter(const Stages& stages, double length)
    : stages_(&stages), length_(length), fading_(stages.transfer(length)) {
  for (std::size_t p = 0; p < stages.count(); ++p)
    std::fill_n(weights_[p].begin(), p + 1, Samples{});
  const auto faded = [&](double rate) { return std::min(1.0, kFaded / (rate * length)); };
  integrate(0, faded(stages.fast_rate()), stages.fast_rate());
  integrate(faded(stages.fast_rate()), faded(stages.slow_rate()), stages.slow_rate());
  for (std::size_t p = 0; p < stages.count(); ++p)
    std::ranges::reverse_copy(weights_[p][0], mirrored_[p].begin());
}

/// Adds a part of the panel, on which nothing changes faster than at this rate.
void ExponentialFilter::integrate(double from, double to, double rate) {
  if (!(to > from)) return;
  const PanelRule& rule = panel_rule();
  const double pieces = std::ceil(std::clamp(rate * length_ * (to - from), 1.0, kFaded) / kSmooth);
  const double width = (to - from) / pieces;
  for (int piece = 0; piece < pieces; ++piece) {
    for (std::size_t m = 0; m < kNodes; ++m) {
      const double lag = from + width * (piece + rule.nodes[m]);
      const Stages::Transfer values = stages_->transfer(length_ * lag);
      const double weight = length_ * width * rule.weights[m];
      const Samples basis = width < 1 ? interpolation_weights(lag) : Samples{};
      for (std::size_t p = 0; p < stages_->count(); ++p) {
        for (std::size_t q = 0; q <= p; ++q) {
          if (width < 1) {
            add_scaled(weight * values[p][q], basis, weights_[p][q]);
          } else {
            weights_[p][q][m] += weight * values[p][q];
          }
        }
      }
    }
  }
}

void ExponentialFilter::advance(Trace& trace, const Samples& density) const {
  const Trace before = std::exchange(trace, {});
  for (std::size_t p = 0; p < stages_->count(); ++p) {
    double sum = dot(mirrored_[p], density);
    for (std::size_t q = 0; q <= p; ++q) sum += fading_[p][q] * before[q];
    trace[p] = sum;
  }
}

/// The double integral is ∫ h(v) c(v) dv, where c(v) = ∫ M(x) u(x − v) dx is as smooth as M and u.
ExponentialFilter::Weights::Weights(const ExponentialFilter& filter)
    : stages_(filter.stages()),
      length_(filter.length_),
      smooth_(stages_.rises() ? stages_.terms() : 2) {
  static const auto overlaps = make_overlaps();
  constexpr std::size_t kSize = kNodes * kNodes;
  for (std::size_t n = 0; n < smooth_; ++n) {
    for (std::size_t q = 0; q < stages_.count(); ++q) {
      from_trace_[n][q] = {};
      for (std::size_t p = q; p < stages_.count(); ++p) {
        const double factor = stages_.factors(n)[p];
        if (factor != 0) add_scaled(factor, filter.weights_[p][q], from_trace_[n][q]);
      }
    }
    Samples weights = from_trace_[n][0];
    for (double& weight : weights) weight *= length_;
    multiply({1, kNodes, kSize, weights.data(), kNodes, overlaps[0][0].data(), kSize,
              from_density_[n][0].data(), kSize});
  }
}

void ExponentialFilter::Weights::apply(std::size_t sources, const Samples* densities,
                                       const Trace* traces, Samples* z) const {
  const std::size_t terms = stages_.terms();
  for (std::size_t n = 0; n < smooth_; ++n) {
    multiply({sources, kNodes, kNodes, densities->data(), kNodes, from_density_[n][0].data(),
              kNodes, z[n].data(), terms * kNodes});
  }
  const PanelRule& rule = panel_rule();
  vectorised([&]<class S>(S) {
    for (std::size_t j = 0; j < sources; ++j, z += terms) {
      const Trace trace = traces[j];
      for (std::size_t k = 0; k < kNodes; k += S::kLanes) {
        for (std::size_t n = 0; n < smooth_; ++n) {
          typename S::Vector sum = *S::at(&z[n][k]);
          for (std::size_t q = 0; q < stages_.count(); ++q)
            sum += trace[q] * *S::at(&from_trace_[n][q][k]);
          *S::at(&z[n][k]) = sum;
        }
        if (stages_.rises()) continue;
        *S::at(&z[smooth_][k]) = length_ * *S::at(&rule.weights[k]) * *S::at(&densities[j][k]) +
                                 trace[kJustFired] * *S::at(&rule.at_start[k]);
      }
    }
  });
}

}  // namespace hawkes_cumulants::detail::adjoint

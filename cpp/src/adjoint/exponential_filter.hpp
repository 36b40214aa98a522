/// Filters by the shapes h_p(y) = (b y)ᵖ / p! · exp(−b y), for a decay b.
///
/// The exponential shape is h_0 and the alpha shape h_1, and their derivatives need only h_2:
///
///     b ∂h_p/∂b = p h_p − (p + 1) h_{p+1}.
#pragma once

#include <array>
#include <cstddef>

#include "adjoint/field.hpp"
#include "model/model.hpp"
#include "quadrature/panel_rule.hpp"

namespace hawkes_cumulants::detail::adjoint {

inline constexpr std::size_t kStages = 3;

/// ψ_p(x) = ∫ h_p(x − y) u(y) dy at one time, for each p.
using Trace = std::array<double, kStages>;

/// Adds a multiple of b ∂ψ_p/∂b, from ψ_p and ψ_{p+1} or from anything linear in them.
inline void add_log_decay_slope(double factor, std::size_t stage, double own, double next,
                                Sum& sum) {
  sum += factor * static_cast<double>(stage) * own;
  sum += -factor * static_cast<double>(stage + 1) * next;
}

/// The trace of the spikes that no sweep covers: the known ones before a time, or with `inclusive`
/// up to it, and in the stationary regime the mean of all.
Trace trace_of_past(const Model& model, std::size_t neuron, double decay, double time,
                    bool inclusive);

/// The filters on one panel. They hold however fast the decay is, even where ψ is no polynomial.
class ExponentialFilter {
 public:
  ExponentialFilter(double decay, double length);

  /// Moves a trace from the start of the panel to its end.
  void advance(Trace& trace, const Samples& density) const;

  /// ∫ M ψ_p dx over the panel is dot(M, z), where z is u times this matrix, with add_past() done.
  [[nodiscard]] NodeMatrix matrix(std::size_t stage) const;
  /// Adds what the trace at the start of the panel contributes to z.
  void add_past(std::size_t stage, const Trace& trace, Samples& z) const;

 private:
  double length_;
  Trace fading_;                            ///< h_p(length)
  std::array<Samples, kStages> weights_{};  ///< They give ∫ h_p(y) g(y) dy from g at the nodes.
  std::array<Samples, kStages> mirrored_;
};

}  // namespace hawkes_cumulants::detail::adjoint

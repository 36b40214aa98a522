#pragma once

#include <array>
#include <cstddef>

#include "adjoint/stages.hpp"
#include "quadrature/panel_rule.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The filters by a shape's stages, on one panel. They hold however fast the rates are, even where
/// ψ is no polynomial.
class ExponentialFilter {
 public:
  /// The stages must outlive the filter.
  ExponentialFilter(const Stages& stages, double length);

  [[nodiscard]] const Stages& stages() const { return *stages_; }

  /// Moves a trace from the start of the panel to its end.
  void advance(Trace& trace, const Samples& density) const;

  /// With ψ the filter of u by one of the Terms, ∫ M ψ dx over the panel is dot(M, z).
  class Weights {
   public:
    explicit Weights(const ExponentialFilter& filter);

    /// Sets z as [source][term], from each source's u and its trace at the start of the panel.
    void apply(std::size_t sources, const Samples* densities, const Trace* traces,
               Samples* z) const;

   private:
    const Stages& stages_;
    double length_;
    std::size_t smooth_;                                      ///< The terms that are no delta.
    std::array<NodeMatrix, 3> from_density_;                  ///< [term]
    std::array<std::array<Samples, kStages>, 3> from_trace_;  ///< [term][stage]
  };

 private:
  void integrate(double from, double to, double rate);

  const Stages* stages_;
  double length_;
  Stages::Transfer fading_;  ///< Over the whole panel.
  /// [p][q] gives ∫ transfer(y)[p][q] · g(y) dy from g at the nodes, for q ≤ p.
  std::array<std::array<Samples, kStages>, kStages> weights_;
  std::array<Samples, kStages> mirrored_;  ///< Those of h_p, backward.
};

}  // namespace hawkes_cumulants::detail::adjoint

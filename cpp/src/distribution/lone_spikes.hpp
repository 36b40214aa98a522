/// The outcomes in which one spike alone contributes. They hold the jumps and poles of the density.
#pragma once

#include <cstddef>
#include <vector>

#include "distribution/cgf.hpp"
#include "distribution/measure.hpp"

namespace hawkes_cumulants::detail {

/// The relative error of J, where only its outline matters.
inline constexpr double kRoughOdds = 1e-3;

/// The derivative of ψ(0) by the factor of a spike at (s, j), under the generator's cut, is
///
///     ρ = λ exp(Γ M),    where    λ = ν + γ ∗ (λ exp(K)).
///
/// It is the odds of a lone spike there, against none that the cut would leave out. An error in ρ
/// slows the inversion but does not spoil it, since what is taken out is put back. With marks,
/// Γ M and λ exp(K) are times the gain. A term that varies with both time and a continuous mark has
/// a smooth law, and is left in.
class LoneSpikes {
 public:
  explicit LoneSpikes(const Cgf& cgf);

  /// The measure of f under ρ, for the terms that the cut `upper` leaves and `lower` does not. Its
  /// error is about `tolerance` times its mass.
  [[nodiscard]] Measure between(double upper, double lower, double tolerance, Job& job) const;

  /// That measure with those terms too, if they are nearly alike. It serves to look for a comb.
  [[nodiscard]] Measure with_alike(Measure odds, double upper, double lower, Job& job) const;

  /// One neuron on one panel, of time or of marks.
  struct Piece {
    Samples term;
    Samples odds;  ///< ρ times the panel's length.
  };

 private:
  std::vector<Piece> pieces_;
  std::vector<Piece> alike_;
};

/// Terms of nearly one size make a comb, whose transform dies out and then returns. This is the
/// highest frequency at which it may, if the terms have these odds.
double last_revival(const Measure& odds, double largest, Job& job);

/// J + J ∗ J / 2. Two independent terms have most of the roughness that one leaves.
Measure with_pairs(const Measure& odds, double tolerance, Job& job);

}  // namespace hawkes_cumulants::detail

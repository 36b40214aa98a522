/// A cluster whose first spike draws its mark is a mixture over that spike's atoms.
///
/// Given the atom, the cluster's cumulants are κ_S = f_S + gain · I_S, where I_S is what a spike of
/// the mean gain gives. Those of the mixture are the coefficients of K(θ) = log E exp κ(θ).
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "combinatorics/multisets.hpp"
#include "recursion/integrands.hpp"
#include "sources/observed.hpp"

namespace hawkes_cumulants::detail {

/// Replaces each I_S at one point, from the first multiset that is not empty on, by K_S. Returns
/// the coefficients of exp(κ − K) times each atom's probability, as [multiset][atom]. So a change
/// δκ moves K_A by the sum over T ⊆ A and the atoms of δκ_T times those of A∖T.
std::vector<std::vector<double>> mix_over_drawn_mark(const Model& model, const Observed& observed,
                                                     std::size_t point, const Multisets& sets,
                                                     std::span<Integral> cumulants, Job& job);

}  // namespace hawkes_cumulants::detail

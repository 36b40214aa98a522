#pragma once

#include <memory>

#include "distribution/law.hpp"
#include "distribution/terms.hpp"

namespace hawkes_cumulants::detail {

/// The error allowed in each probability.
inline constexpr double kLatticeTolerance = 1e-12;

/// The law of a sum of whole terms, or of none, by a discrete Fourier transform of exp(ψ).
std::unique_ptr<Law> make_lattice_law(const Cgf& cgf, const Terms& terms);

}  // namespace hawkes_cumulants::detail

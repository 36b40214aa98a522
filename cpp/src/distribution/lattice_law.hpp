#pragma once

#include <memory>

#include "distribution/law.hpp"
#include "distribution/terms.hpp"

namespace hawkes_cumulants::detail {

/// The law of a sum of whole terms, or of none. Each probability is within `atol`, and 1e-12.
std::unique_ptr<Law> make_lattice_law(const Cgf& cgf, const Terms& terms, double atol);

}  // namespace hawkes_cumulants::detail

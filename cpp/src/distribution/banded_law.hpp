#pragma once

#include <memory>

#include "distribution/law.hpp"
#include "distribution/terms.hpp"

namespace hawkes_cumulants::detail {

/// A law with a density and one atom, at 0, whose cdf is within `atol`: by bands if it can be, and
/// otherwise whole. It will be moved by `constant`, next to which tiny terms are lost in rounding.
std::unique_ptr<Law> make_continuous_law(const Cgf& cgf, const Terms& terms, double constant,
                                         double atol);

}  // namespace hawkes_cumulants::detail

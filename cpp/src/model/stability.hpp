#pragma once

#include "model/model.hpp"

namespace hawkes_cumulants::detail {

/// Whether the linear response dies out: det(I − the kernel's Laplace transform) has no root whose
/// real part is 0 or more.
bool is_stable(const Network& network);

}  // namespace hawkes_cumulants::detail

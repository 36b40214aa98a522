#pragma once

#include <vector>

#include "model/model.hpp"

namespace hawkes_cumulants::detail {

/// The kernel's integral.
Weights branching_matrix(const Network& network);

double spectral_radius(const Network& network);

/// Whether the linear response dies out: det(I − the kernel's Laplace transform) has no root whose
/// real part is 0 or more.
bool is_stable(const Network& network);

/// Throws unless the baseline is constant and the network is stable.
std::vector<double> stationary_rates(const Model& model);

}  // namespace hawkes_cumulants::detail

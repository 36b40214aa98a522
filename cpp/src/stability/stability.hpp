#pragma once

#include <vector>

#include "model/model.hpp"
#include "runtime/job.hpp"
#include "stability/branching.hpp"

namespace hawkes_cumulants::detail {

double spectral_radius(const Network& network, Job& job);

/// Whether the linear response dies out: the kernel has a finite integral, and det(I − its Laplace
/// transform) has no root whose real part is 0 or more.
bool is_stable(const Network& network, Job& job);

/// Throws unless the baseline is constant and the network is stable.
std::vector<double> stationary_rates(const Model& model, Job& job);

}  // namespace hawkes_cumulants::detail

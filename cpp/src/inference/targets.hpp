/// The likelihood is a sum over target neurons, which threads share out.
#pragma once

#include <cstddef>
#include <vector>

#include "hawkes_cumulants/inference.hpp"
#include "inference/rate.hpp"

namespace hawkes_cumulants::detail::inference {

double log_likelihood_of(const Problem& problem, Job& job);
std::vector<std::vector<double>> residuals_of(const Problem& problem, Job& job);
Profile profile_of(const Problem& problem, const Fitting& fitting,
                   const std::vector<std::size_t>& targets, const Scope& scope, Job& job);

}  // namespace hawkes_cumulants::detail::inference

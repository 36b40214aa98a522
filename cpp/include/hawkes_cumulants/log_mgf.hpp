#pragma once

#include <complex>
#include <vector>

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/result.hpp"

namespace hawkes_cumulants {

/// log E exp(θx), which is infinite where the mean diverges. Its derivatives at 0 are the
/// cumulants.
///
/// The k-th θ goes with the k-th point of x; a single one of either serves all of the other.
Result log_mgf(const Hawkes& model, const Observable& x, const std::vector<double>& theta,
               const Options& options = {});
Result log_mgf(const Hawkes& model, const Observable& x, double theta, const Options& options = {});

/// The same for complex θ, on the branch that is continuous from θ = 0. The shape is (2, points):
/// the real parts, then the imaginary ones.
Result complex_log_mgf(const Hawkes& model, const Observable& x,
                       const std::vector<std::complex<double>>& theta, const Options& options = {});

}  // namespace hawkes_cumulants

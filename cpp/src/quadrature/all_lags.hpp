/// A function of the lag with no stated support. Probes on a logarithmic scale show how far it
/// matters, and only that far is it fitted. Octave k is the lags from 2ᵏ to twice that.
#pragma once

#include "quadrature/sampler.hpp"

namespace hawkes_cumulants::detail {

/// The part of sample_function for an endless range.
Piecewise sample_all_lags(const Function& function, const SampleRequest& request);

}  // namespace hawkes_cumulants::detail

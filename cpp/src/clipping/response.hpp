/// One neuron's clipped rate, and how it answers a spike of each source.
#pragma once

#include <span>

#include "clipping/input_law.hpp"

namespace hawkes_cumulants::detail::clipping {

/// Returns the target's mean rate, and sets the effective weights of its own features among those
/// of the network.
double respond(const Input& input, std::span<double> weights, Job& job);

}  // namespace hawkes_cumulants::detail::clipping

/// The linear network that reproduces itself: its rates and covariances give each neuron an input
/// whose clipped response has those rates and its weights.
#pragma once

#include <vector>

#include "clipping/wiring.hpp"

namespace hawkes_cumulants::detail::clipping {

struct LinearNetwork {
  std::vector<double> weights;   ///< Of the features.
  std::vector<double> baseline;  ///< None is negative, nor is any rate that they give.
};

/// Throws UnstableError if the rates run away, and AccuracyError if they do not settle. The result
/// may yet be unstable.
LinearNetwork steady_state(const Wiring& wiring, std::span<const Gains> gains, Job& job);

}  // namespace hawkes_cumulants::detail::clipping

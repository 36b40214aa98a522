#pragma once

#include <span>
#include <vector>

#include "model/model.hpp"

namespace hawkes_cumulants::detail {

/// One channel for each distinct shape and delay, and at least one.
std::vector<Channel> channels_of(const std::vector<KernelTerm>& terms);

/// factor · weights. A weight of 0 stays 0 even if the factor is infinite.
struct ScaledWeights {
  double factor;
  Weights weights;
};

/// The weights of each source times its factor.
Weights scaled_by_source(const Weights& weights, std::span<const double> factors);

/// The sum of the parts, which is sparse if they all are. It shares a lone part of factor 1.
Weights sum_of(std::span<const ScaledWeights> parts);

}  // namespace hawkes_cumulants::detail

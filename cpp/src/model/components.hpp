#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "model/model.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail {

/// The largest groups of neurons that all reach one another. Each is sorted, and comes after every
/// group that feeds it.
std::vector<std::vector<std::uint32_t>> strong_components(std::span<const Channel> channels);

/// The neurons at which the flagged ones' spikes can have descendants.
std::vector<char> descendants(std::span<const Channel> channels, const std::vector<char>& ancestors,
                              Job& job);

}  // namespace hawkes_cumulants::detail

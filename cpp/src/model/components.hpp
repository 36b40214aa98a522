#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "model/model.hpp"

namespace hawkes_cumulants::detail {

/// The largest groups of neurons that all reach one another. Each is sorted, and comes after every
/// group that feeds it.
std::vector<std::vector<std::uint32_t>> strong_components(std::span<const Channel> channels);

}  // namespace hawkes_cumulants::detail

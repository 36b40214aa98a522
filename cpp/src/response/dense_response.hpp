#pragma once

#include <memory>

#include "response/response.hpp"
#include "response/state_space.hpp"

namespace hawkes_cumulants::detail {

/// The response of a small network: one matrix product for each panel, however long or stiff.
std::unique_ptr<Response> make_dense_response(const StateSpace& system, Job& job);

}  // namespace hawkes_cumulants::detail

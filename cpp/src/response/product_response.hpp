#pragma once

#include <memory>

#include "response/response.hpp"
#include "response/state_space.hpp"

namespace hawkes_cumulants::detail {

/// The response of a large state space, which uses the weights only through products.
std::unique_ptr<Response> make_product_response(const StateSpace& system, Job& job);

}  // namespace hawkes_cumulants::detail

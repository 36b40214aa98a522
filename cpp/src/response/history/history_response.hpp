#pragma once

#include <memory>

#include "response/response.hpp"

namespace hawkes_cumulants::detail {

/// The response of any kernel, from the integral equation and its history.
std::unique_ptr<Response> make_history_response(const Network& network, const Workload& workload,
                                                Job& job);

}  // namespace hawkes_cumulants::detail

#include "response/response.hpp"

#include "response/dense_response.hpp"
#include "response/state_space.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {

std::unique_ptr<Response> make_response(const Network& network, const Workload& workload,
                                        Job& job) {
  require(is_state_space(network), "the kernel must be exponential or alpha, with no delay");
  return make_dense_response(StateSpace(network, workload.transposed), job);
}

}  // namespace hawkes_cumulants::detail

#include "volterra/solver.hpp"

#include "volterra/state_space.hpp"

namespace hawkes_cumulants::detail {
namespace {

/// Dense operators cost (nodes · neurons)² to make and to apply, but a long panel costs no more
/// than a short one.
bool is_small(const StateSpace& system, const Workload& workload) {
  const bool is_long = workload.horizon * system.rate() > 200;
  return system.neurons() <= (is_long ? 24 : 8) && system.states().size() <= (is_long ? 64 : 32);
}

}  // namespace

std::unique_ptr<VolterraSolver> make_solver(const Network& network, const Workload& workload,
                                            Job& job) {
  if (!is_state_space(network)) return make_history_solver(network, workload, job);
  const StateSpace system(network, workload.transposed);
  return is_small(system, workload) ? make_dense_solver(system, job)
                                    : make_product_solver(system, job);
}

}  // namespace hawkes_cumulants::detail

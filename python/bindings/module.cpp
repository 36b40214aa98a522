#include "topics.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace hawkes_cumulants::python;
  bind_runtime(module);
  bind_models(module);
  bind_observables(module);
  bind_cumulants(module);
  bind_combinatorics(module);
  bind_longrun(module);
  bind_linearize(module);
  bind_gradient(module);
  bind_distributions(module);
  bind_sampling(module);
  bind_inference(module);
}

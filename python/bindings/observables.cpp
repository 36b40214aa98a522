#include "topics.hpp"

namespace hawkes_cumulants::python {

void bind_observables(pybind11::module_& /*module*/) {}

}  // namespace hawkes_cumulants::python

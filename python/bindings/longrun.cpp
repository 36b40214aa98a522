#include "topics.hpp"

namespace hawkes_cumulants::python {

void bind_longrun(pybind11::module_& /*module*/) {}

}  // namespace hawkes_cumulants::python

/// One registration for each topic, each in the file of that name.
#pragma once

#include <pybind11/pybind11.h>

namespace hawkes_cumulants::python {

void bind_runtime(pybind11::module_& module);
void bind_models(pybind11::module_& module);
void bind_observables(pybind11::module_& module);
void bind_cumulants(pybind11::module_& module);
void bind_combinatorics(pybind11::module_& module);
void bind_longrun(pybind11::module_& module);
void bind_linearize(pybind11::module_& module);
void bind_gradient(pybind11::module_& module);
void bind_distributions(pybind11::module_& module);
void bind_sampling(pybind11::module_& module);
void bind_inference(pybind11::module_& module);

}  // namespace hawkes_cumulants::python

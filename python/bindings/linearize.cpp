#include "hawkes_cumulants/linearize.hpp"

#include "arrays.hpp"
#include "gil.hpp"
#include "topics.hpp"

namespace hawkes_cumulants::python {
namespace {

auto timing(Matrix detail::KernelTerm::* member) {
  return [member](const detail::KernelTerm& term) {
    const Matrix& matrix = term.*member;
    return py::array_t<double>({matrix.rows(), matrix.cols()}, matrix.values().data());
  };
}

}  // namespace

void bind_linearize(py::module_& module) {
  using detail::KernelTerm;
  using detail::Linearization;
  py::class_<KernelTerm>(module, "KernelTerm")
      .def_readonly("weights", &KernelTerm::weights)
      .def_property_readonly("decay", timing(&KernelTerm::decay))
      .def_property_readonly("rise", timing(&KernelTerm::rise))
      .def_property_readonly("exponent",
                             [](const KernelTerm& term) { return term.shape.exponent; });
  py::class_<Linearization>(module, "Linearization")
      .def_readonly("model", &Linearization::model)
      .def_readonly("terms", &Linearization::terms)
      .def_readonly("origins", &Linearization::origins)
      .def_readonly("baseline", &Linearization::baseline);
  module.def("linearize", &detail::linearization_of, ReleaseGil());
}

}  // namespace hawkes_cumulants::python

#include "hawkes_cumulants/gradient.hpp"

#include <vector>

#include "arrays.hpp"
#include "gil.hpp"
#include "topics.hpp"

namespace hawkes_cumulants::python {
namespace {

/// A getter that shows a vector as a flat array, without a copy.
template <class Owner>
auto flat(std::vector<double> Owner::* member) {
  return [member](const py::object& self) {
    const std::vector<double>& values = self.cast<const Owner&>().*member;
    return py::array_t<double>(static_cast<py::ssize_t>(values.size()), values.data(), self);
  };
}

}  // namespace

void bind_gradient(py::module_& module) {
  py::class_<KernelGradient>(module, "KernelGradient")
      .def_property_readonly("weights", flat(&KernelGradient::weights))
      .def_property_readonly("decay", flat(&KernelGradient::decay))
      .def_property_readonly("rise", flat(&KernelGradient::rise));
  py::class_<Gradient>(module, "Gradient")
      .def_property_readonly("value", flat(&Gradient::value))
      .def_readonly("kernels", &Gradient::kernels)
      .def_property_readonly("baseline", flat(&Gradient::baseline))
      .def_property_readonly("tau", flat(&Gradient::tau))
      .def_property_readonly("signal_rise", flat(&Gradient::signal_rise))
      .def_property_readonly("time", flat(&Gradient::time))
      .def_readonly("rectified", &Gradient::rectified);
  module.def("gradient", &gradient, ReleaseGil());
}

}  // namespace hawkes_cumulants::python

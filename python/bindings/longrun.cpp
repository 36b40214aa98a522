#include "hawkes_cumulants/longrun.hpp"

#include <pybind11/complex.h>

#include "arrays.hpp"
#include "gil.hpp"
#include "topics.hpp"

namespace hawkes_cumulants::python {
namespace {

/// Binds a function of a model and of lags or frequencies.
template <class Found>
auto of_points(Found (*function)(const Hawkes&, const std::vector<double>&, const Options&)) {
  return [function](const Hawkes& model, const Array& points, const Options& options) {
    const std::vector<double> copied = to_vector(points);
    return without_gil([&] { return function(model, copied, options); });
  };
}

}  // namespace

void bind_longrun(py::module_& module) {
  py::class_<Spectrum>(module, "Spectrum")
      .def_property_readonly("values",
                             [](const py::object& self) {
                               const auto& found = self.cast<const Spectrum&>();
                               return py::array_t<std::complex<double>>(found.shape,
                                                                        found.values.data(), self);
                             })
      .def_readonly("rectified", &Spectrum::rectified);

  module.def("stationary_rates", &stationary_rates, ReleaseGil());
  module.def("integrated_cumulant", &integrated_cumulant, ReleaseGil());
  module.def("integrated_cumulant_tensor", &integrated_cumulant_tensor, ReleaseGil());
  module.def("covariance_density", of_points(&covariance_density));
  module.def("spectrum", of_points(&spectrum));
}

}  // namespace hawkes_cumulants::python

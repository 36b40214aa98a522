#include <pybind11/complex.h>

#include <algorithm>
#include <complex>
#include <cstddef>
#include <optional>
#include <vector>

#include "arrays.hpp"
#include "gil.hpp"
#include "hawkes_cumulants/distribution.hpp"
#include "hawkes_cumulants/gram_charlier.hpp"
#include "hawkes_cumulants/log_mgf.hpp"
#include "topics.hpp"

namespace hawkes_cumulants::python {
namespace {

using Points = ArrayOf<std::size_t>;

/// An array of value(k) for k from 0, made without the GIL. Ctrl-C is heard between blocks.
template <class Value>
py::array_t<double> tabulated(std::size_t count, std::size_t block, const Value& value) {
  std::vector<double> values(count);
  for (std::size_t k = 0; k < count;) {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    const WithoutGil released;
    for (const std::size_t end = std::min(count, k + block); k < end; ++k) values[k] = value(k);
  }
  return to_array(std::move(values));
}

/// A method of (x, point), for two arrays of one length.
auto at_each(double (GramCharlier::*method)(double, std::size_t) const) {
  return [method](const GramCharlier& law, const Array& x, const Points& points) {
    return tabulated(to_span(x).size(), 1 << 16, [&, at = x.data(), of = points.data()](auto k) {
      return (law.*method)(at[k], of[k]);
    });
  };
}

/// A method of the point, for all points.
template <class Law>
auto at_all(double (Law::*method)(std::size_t) const) {
  return [method](const Law& law) {
    return tabulated(law.size(), 16, [&](std::size_t point) { return (law.*method)(point); });
  };
}

GramCharlier make_series(const Array& cumulants, std::optional<int> hermite_degree) {
  Result result;
  result.values = to_vector(cumulants);
  result.shape.assign(cumulants.shape(), cumulants.shape() + cumulants.ndim());
  return without_gil([&] { return GramCharlier(result, hermite_degree); });
}

/// A method of an exact law, for two arrays of one length.
auto asked(std::vector<double> (Distribution::*method)(const std::vector<double>&,
                                                       const std::vector<std::size_t>&,
                                                       const Options&) const) {
  return [method](const Distribution& law, const Array& x, const Points& points,
                  const Options& options) {
    const std::vector<double> at = to_vector(x);
    const std::vector<std::size_t> of = to_vector(points);
    return to_array(without_gil([&] { return (law.*method)(at, of, options); }));
  };
}

/// A generating function, with its θ as an array.
template <class Number>
auto of_thetas(Result (*function)(const Hawkes&, const Observable&, const std::vector<Number>&,
                                  const Options&)) {
  return [function](const Hawkes& model, const Observable& x, const ArrayOf<Number>& theta,
                    const Options& options) {
    const std::vector<Number> thetas = to_vector(theta);
    return without_gil([&] { return function(model, x, thetas, options); });
  };
}

}  // namespace

void bind_distributions(py::module_& module) {
  py::class_<GramCharlier>(module, "GramCharlier")
      .def(py::init(&make_series))
      .def("pdf", at_each(&GramCharlier::pdf))
      .def("cdf", at_each(&GramCharlier::cdf))
      .def("sf", at_each(&GramCharlier::sf))
      .def("coefficients", &GramCharlier::coefficients)
      .def("negative_mass", at_all(&GramCharlier::negative_mass));

  py::class_<Distribution>(module, "Distribution")
      .def("is_discrete", &Distribution::is_discrete)
      .def("rectified", &Distribution::rectified)
      .def("cdf", asked(&Distribution::cdf))
      .def("pmf", asked(&Distribution::pmf))
      .def("pdf", asked(&Distribution::pdf))
      .def("ppf", asked(&Distribution::ppf))
      .def("sf", asked(&Distribution::sf))
      .def("atom", at_all(&Distribution::atom))
      .def("atom_location", at_all(&Distribution::atom_location))
      .def("negative_mass", at_all(&Distribution::negative_mass));
  module.def("distribution", &distribution, ReleaseGil());
  module.def("log_mgf", of_thetas<double>(&log_mgf));
  module.def("complex_log_mgf", of_thetas(&complex_log_mgf));
}

}  // namespace hawkes_cumulants::python

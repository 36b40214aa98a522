#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "arrays.hpp"
#include "gil.hpp"
#include "hawkes_cumulants/hawkes.hpp"
#include "topics.hpp"

namespace hawkes_cumulants::python {
namespace {

template <class T>
auto viewed(std::span<const T> (Weights::*part)() const) {
  return
      [part](const py::object& self) { return view((self.cast<const Weights&>().*part)(), self); };
}

void bind_weights(py::module_& module) {
  py::class_<Weights>(module, "Weights")
      .def(py::init([](const Array& dense) { return Weights(to_matrix(dense)); }))
      .def(py::init([](std::size_t size, const ArrayOf<std::size_t>& row_starts,
                       const ArrayOf<std::uint32_t>& columns, const Array& values) {
        return Weights::sparse(size, to_vector(row_starts), to_vector(columns), to_vector(values));
      }))
      .def_property_readonly("size", &Weights::size)
      .def_property_readonly("is_sparse", &Weights::is_sparse)
      .def_property_readonly("values", viewed(&Weights::values))
      .def_property_readonly("row_starts", viewed(&Weights::row_starts))
      .def_property_readonly("columns", viewed(&Weights::columns));
}

template <class Decaying, class... Arrays>
Kernel decaying_kernel(const Weights& weights, const Arrays&... timings) {
  return Decaying(weights, to_matrix(timings)...);
}

void bind_kernels(py::module_& module) {
  py::class_<Kernel>(module, "Kernel")
      .def_static("exponential", &decaying_kernel<ExponentialKernel, Array, Array, Array>)
      .def_static("alpha", &decaying_kernel<AlphaKernel, Array, Array>)
      .def_static("power_law",
                  [](const Weights& weights, double scale, double exponent) -> Kernel {
                    return PowerLawKernel(weights, scale, exponent);
                  })
      .def_static("custom",
                  [](const Weights& weights, const Function& shape, double support,
                     const Array& breaks, std::optional<double> resolution) -> Kernel {
                    return CustomKernel(weights, shape, support, to_vector(breaks), resolution);
                  })
      .def("plus", [](const Kernel& left, const Kernel& right) { return left + right; });
}

void bind_baselines(py::module_& module) {
  py::class_<Baseline>(module, "Baseline")
      .def_static("constant",
                  [](const Array& rates) {
                    return rates.ndim() == 0 ? Baseline(*rates.data()) : Baseline(to_vector(rates));
                  })
      .def_static("steps",
                  [](const Array& times, const Array& rates) -> Baseline {
                    if (rates.ndim() < 2) return StepBaseline(to_vector(times), to_vector(rates));
                    return StepBaseline(to_vector(times), to_matrix(rates));
                  })
      .def_static("custom",
                  [](const Function& function, const Array& breaks,
                     std::optional<double> resolution) -> Baseline {
                    return CustomBaseline(function, to_vector(breaks), resolution);
                  });
}

void bind_marks(py::module_& module) {
  py::class_<Marks>(module, "Marks")
      .def(py::init([](const Array& values, const Array& probabilities, double exponent) {
        return Marks(to_vector(values), to_vector(probabilities), exponent);
      }))
      .def_static("from_quantile", &Marks::from_quantile);
}

std::vector<std::vector<double>> to_lists(const std::vector<Array>& arrays) {
  std::vector<std::vector<double>> lists;
  lists.reserve(arrays.size());
  for (const Array& array : arrays) lists.push_back(to_vector(array));
  return lists;
}

Hawkes given(const Hawkes& model, const std::vector<Array>& spikes, double now,
             const std::vector<Array>& marks) {
  auto history = to_lists(spikes);
  auto known = to_lists(marks);
  return without_gil([&] { return model.given(std::move(history), now, std::move(known)); });
}

}  // namespace

void bind_models(py::module_& module) {
  py::class_<Neuron>(module, "Neuron").def(py::init<std::int64_t>()).def(py::init<std::string>());
  py::implicitly_convertible<py::int_, Neuron>();
  py::implicitly_convertible<py::str, Neuron>();

  bind_weights(module);
  bind_kernels(module);
  bind_baselines(module);
  bind_marks(module);
  py::class_<Hawkes>(module, "Hawkes")
      .def(py::init<const Kernel&, const Baseline&, std::vector<std::string>,
                    const std::vector<std::optional<Marks>>&>())
      .def("branching_matrix", &Hawkes::branching_matrix, ReleaseGil())
      .def("spectral_radius", &Hawkes::spectral_radius, ReleaseGil())
      .def("is_stable", &Hawkes::is_stable, ReleaseGil())
      .def("cluster", &Hawkes::cluster)
      .def("given", &given)
      .def("stationary", &Hawkes::stationary, py::arg("options"), ReleaseGil());
}

}  // namespace hawkes_cumulants::python

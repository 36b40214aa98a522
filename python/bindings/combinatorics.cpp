#include "hawkes_cumulants/combinatorics.hpp"

#include <optional>

#include "arrays.hpp"
#include "topics.hpp"

namespace hawkes_cumulants::python {
namespace {

using Sequence = std::vector<double>;

py::tuple next_partition(SetPartitions& partitions) {
  if (partitions == SetPartitions::end()) throw py::stop_iteration();
  // A copy, as making tuples can run the garbage collector, and so other threads.
  const SetPartitions::value_type blocks = *partitions;
  ++partitions;
  py::tuple partition(blocks.size());
  for (std::size_t k = 0; k < blocks.size(); ++k) partition[k] = py::tuple(py::cast(blocks[k]));
  return partition;
}

/// The results of map(row) for each row of a matrix, end to end.
template <class Map>
py::array_t<double> for_each_row(const Array& rows, const Map& map) {
  const auto length = static_cast<std::size_t>(rows.shape(1));
  Sequence results;
  for (std::size_t k = 0; k < static_cast<std::size_t>(rows.shape(0)); ++k) {
    const auto row = to_span(rows).subspan(k * length, length);
    const Sequence result = map(Sequence(row.begin(), row.end()));
    results.insert(results.end(), result.begin(), result.end());
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  }
  return to_array(std::move(results));
}

}  // namespace

void bind_combinatorics(py::module_& module) {
  py::class_<SetPartitions>(module, "SetPartitions")
      .def(py::init(&set_partitions))
      .def("__iter__", [](const py::object& self) { return self; })
      .def("__next__", &next_partition);
  module.def("bell_polynomial", [](const Array& rows, std::optional<int> k) {
    return for_each_row(rows, [k](const Sequence& values) {
      return Sequence{k ? bell_polynomial(values, *k) : bell_polynomial(values)};
    });
  });
  module.def("moments_from_cumulants",
             [](const Array& rows) { return for_each_row(rows, moments_from_cumulants); });
  module.def("cumulants_from_moments",
             [](const Array& rows) { return for_each_row(rows, cumulants_from_moments); });
}

}  // namespace hawkes_cumulants::python

/// Between NumPy's arrays and the library's vectors. All of these need the GIL.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "hawkes_cumulants/matrix.hpp"

namespace hawkes_cumulants::python {

namespace py = pybind11;

/// An argument as a contiguous array, converted only if it is not one already.
template <class T>
using ArrayOf = py::array_t<T, py::array::c_style | py::array::forcecast>;
using Array = ArrayOf<double>;

template <class T>
std::span<const T> to_span(const ArrayOf<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::vector<T> to_vector(const ArrayOf<T>& array) {
  return {array.data(), array.data() + array.size()};
}

/// A number, a column or a matrix, from an array of at most two axes.
inline Matrix to_matrix(const Array& array) {
  const auto length = [&](py::ssize_t axis) {
    return axis < array.ndim() ? static_cast<std::size_t>(array.shape(axis)) : 1;
  };
  return {length(0), length(1), to_vector(array)};
}

/// An array that takes over the vector's storage. An empty `shape` means one axis.
template <class T>
py::array_t<T> to_array(std::vector<T> values, std::vector<std::size_t> shape = {}) {
  if (shape.empty()) shape.push_back(values.size());
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(), [](void* p) { delete static_cast<std::vector<T>*>(p); });
  return py::array_t<T>(std::move(shape), owned.release()->data(), owner);
}

/// A read-only array over storage that `owner` keeps alive.
template <class T>
py::array_t<T> view(std::span<const T> values, const py::handle& owner) {
  py::array_t<T> array(static_cast<py::ssize_t>(values.size()), values.data(), owner);
  array.attr("setflags")(false);
  return array;
}

}  // namespace hawkes_cumulants::python

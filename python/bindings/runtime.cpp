/// What every topic shares: options, results, callables and errors.
#include <cstddef>
#include <exception>
#include <new>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>

#include "arrays.hpp"
#include "gil.hpp"
#include "hawkes_cumulants/errors.hpp"
#include "hawkes_cumulants/function.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/result.hpp"
#include "topics.hpp"

namespace hawkes_cumulants::python {
namespace {

/// Each report of progress also runs Python's signal handlers, which is how Ctrl-C ends a job.
Options make_options(double rtol, int threads, py::object report, std::size_t max_memory) {
  const auto progress = [shared = share(std::move(report))](double fraction) {
    const WithGil held;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    (*shared)(fraction);
  };
  return {.rtol = rtol, .threads = threads, .progress = progress, .max_memory = max_memory};
}

/// Ctrl-C in a user's function. It is no std::exception, so that the sampler does not take it for a
/// failure of the function at an absurd lag.
struct Interrupt {
  py::error_already_set cause;
};

Function make_function(py::object sampler) {
  const auto shared = share(std::move(sampler));
  const auto sample = [shared](std::span<const double> times) {
    const WithGil held;
    const Array argument(static_cast<py::ssize_t>(times.size()), times.data());
    try {
      return to_vector(Array((*shared)(argument)));
    } catch (const py::error_already_set& error) {
      if (error.matches(PyExc_Exception)) throw;
      throw Interrupt{error};  // NOLINT(hicpp-exception-baseclass)
    }
  };
  const auto takes_arrays = [shared] {
    const WithGil held;
    return shared->attr("is_fast").cast<bool>();
  };
  const auto warn = [](const std::string& message) {
    const WithGil held;
    py::module_::import("hawkes_cumulants._errors").attr("warn")(message);
  };
  return {sample, detail::Supplier{takes_arrays, warn}};
}

py::object error_class(const char* name) {
  return py::module_::import("hawkes_cumulants._errors").attr(name);
}

/// pybind11 translates the standard exceptions that are not caught here.
void translate(std::exception_ptr thrown) {  // NOLINT(performance-unnecessary-value-param)
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (Interrupt& interrupt) {
    interrupt.cause.restore();
  } catch (const UnstableError& error) {
    py::set_error(error_class("UnstableError"), error.what());
  } catch (const AccuracyError& error) {
    const Result& best = error.best();
    const py::object type = error_class("AccuracyError");
    py::set_error(type, best.values.size() <= 1 && best.shape.size() <= 1
                            ? type(error.what(), best.value, best.error)
                            : type(error.what(), to_array(best.values, best.shape),
                                   to_array(best.errors, best.shape)));
  } catch (const MemoryError& error) {
    py::set_error(PyExc_MemoryError, error.what());
  } catch (const std::bad_alloc&) {
    py::set_error(PyExc_MemoryError, "the job needs more memory than this process could get");
  } catch (const std::length_error&) {
    py::set_error(PyExc_MemoryError, "the job needs more memory than can be addressed");
  }
}

/// A getter that shows one of a result's vectors as an array of its shape, without a copy.
auto shaped(std::vector<double> Result::* member) {
  return [member](const py::object& self) {
    const auto& result = self.cast<const Result&>();
    return py::array_t<double>(result.shape, (result.*member).data(), self);
  };
}

}  // namespace

void bind_runtime(py::module_& module) {
  py::register_local_exception_translator(translate);
  py::class_<Options>(module, "Options").def(py::init(&make_options));
  py::class_<Function>(module, "Function").def(py::init(&make_function));
  module.def("require_memory", [](double bytes, const std::string& what, std::size_t max_memory) {
    detail::require_memory(bytes, what, {.max_memory = max_memory});
  });
  py::class_<Result>(module, "Result")
      .def_readonly("value", &Result::value)
      .def_readonly("error", &Result::error)
      .def_property_readonly("values", shaped(&Result::values))
      .def_property_readonly("errors", shaped(&Result::errors))
      .def_readonly("rectified", &Result::rectified);
}

}  // namespace hawkes_cumulants::python

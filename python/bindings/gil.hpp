/// Leaving and entering the interpreter.
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>
#include <memory>
#include <thread>
#include <utility>

namespace hawkes_cumulants::python {

namespace py = pybind11;

/// Before 3.14, an interpreter that is exiting unwinds any daemon thread that asks for the GIL,
/// which aborts the process at the first destructor. Such a thread sleeps until the exit instead.
template <class Acquire>
auto acquire_or_sleep(Acquire acquire) noexcept {
  try {
    return acquire();
  } catch (...) {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

/// Releases the GIL while it lives.
class WithoutGil {
 public:
  WithoutGil() = default;
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() {
    acquire_or_sleep([this] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_ = PyEval_SaveThread();
};

/// Holds the GIL while it lives.
class WithGil {
 public:
  WithGil() = default;
  WithGil(const WithGil&) = delete;
  WithGil& operator=(const WithGil&) = delete;
  ~WithGil() { PyGILState_Release(state_); }

 private:
  PyGILState_STATE state_ = acquire_or_sleep(PyGILState_Ensure);
};

/// For a function that touches no Python object: `module.def("mean", &mean, ReleaseGil())`.
using ReleaseGil = py::call_guard<WithoutGil>;

/// Returns compute(), called without the GIL.
template <class Compute>
auto without_gil(Compute&& compute) {
  const WithoutGil released;
  return std::forward<Compute>(compute)();
}

/// A reference that the library may copy and drop without holding the GIL.
inline std::shared_ptr<const py::object> share(py::object object) {
  return {new py::object(std::move(object)), [](const py::object* held) {
            const WithGil held_gil;
            delete held;
          }};
}

}  // namespace hawkes_cumulants::python

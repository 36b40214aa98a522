#include <optional>
#include <utility>
#include <vector>

#include "arrays.hpp"
#include "hawkes_cumulants/signal.hpp"
#include "topics.hpp"

namespace hawkes_cumulants::python {
namespace {

/// constant + Σ scale · term, in time proportional to the number of terms.
template <class T>
T combination(const std::vector<std::pair<double, T>>& terms, double constant) {
  T sum;
  for (const auto& [scale, term] : terms) sum += scale * term;
  sum += constant;
  return sum;
}

/// Python sees one class of signals, with a factory for each kind.
template <class Kind, class... Arguments>
Signal make(const Neuron& neuron, Arguments... arguments) {
  return Kind(neuron, arguments...);
}

}  // namespace

void bind_observables(py::module_& module) {
  py::class_<Observable>(module, "Observable")
      .def_static("combination", &combination<Observable>)
      .def_static("spike_sum",
                  [](const Neuron& neuron, const Function& function, const Array& until,
                     const Array& breaks, std::optional<double> resolution) -> Observable {
                    return SpikeSum(neuron, function, to_vector(until), to_vector(breaks),
                                    resolution);
                  });

  py::class_<Signal>(module, "Signal")
      .def_static("combination", &combination<Signal>)
      .def_static("potential", &make<Potential, double, double>)
      .def_static("alpha_potential", &make<AlphaPotential, double>)
      .def_static("count", &make<Count>)
      .def_static("intensity", &make<Intensity>)
      .def_static("filtered",
                  [](const Neuron& neuron, const Function& response, double support,
                     const Array& breaks, std::optional<double> resolution) -> Signal {
                    return Filtered(neuron, response, support, to_vector(breaks), resolution);
                  })
      .def("weighted",
           [](const Signal& signal, const std::optional<Function>& function, const Array& breaks) {
             return signal.weighted(function.value_or(Function()), to_vector(breaks));
           })
      .def("at_time", [](const Signal& signal, double time) { return signal(time); })
      .def("at_times",
           [](const Signal& signal, const Array& times) { return signal(to_vector(times)); });
}

}  // namespace hawkes_cumulants::python

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "arrays.hpp"
#include "gil.hpp"
#include "hawkes_cumulants/sample.hpp"
#include "hawkes_cumulants/simulation.hpp"
#include "topics.hpp"

namespace hawkes_cumulants::python {
namespace {

/// `sizes` counts the trains of each trial, and `owners` numbers the train of each value, through
/// all trials.
std::vector<Trains> dealt_out(std::span<const double> values, std::span<const std::int64_t> owners,
                              std::span<const std::size_t> sizes) {
  if (owners.size() != values.size()) throw std::logic_error("each value needs an owner");
  std::vector<Trains> trials(sizes.begin(), sizes.end());
  std::vector<std::vector<double>*> trains;
  for (Trains& trial : trials) {
    for (auto& train : trial) trains.push_back(&train);
  }
  std::vector<std::size_t> lengths(trains.size());
  for (const std::int64_t k : owners) ++lengths.at(static_cast<std::size_t>(k));
  for (std::size_t k = 0; k < trains.size(); ++k) trains[k]->reserve(lengths[k]);
  for (std::size_t k = 0; k < values.size(); ++k) {
    trains[static_cast<std::size_t>(owners[k])]->push_back(values[k]);
  }
  return trials;
}

Spikes make_spikes(const Array& times, const ArrayOf<std::int64_t>& owners,
                   const ArrayOf<std::size_t>& sizes, double until, double start,
                   std::vector<std::string> labels, std::optional<double> resolution,
                   const std::optional<Array>& marks) {
  const auto all = to_span(times);
  const auto owner = to_span(owners);
  const auto counts = to_span(sizes);
  const auto all_marks = marks ? std::optional(to_span(*marks)) : std::nullopt;
  return without_gil([&] {
    return Spikes(dealt_out(all, owner, counts), until, start, std::move(labels), resolution,
                  all_marks ? dealt_out(*all_marks, owner, counts) : std::vector<Trains>());
  });
}

Array train(const py::object& self, std::size_t trial, const Neuron& neuron) {
  const auto& spikes = self.cast<const Spikes&>();
  return view<double>(spikes[trial][spikes.position(neuron)], self);
}

Array marks_of_train(const py::object& self, std::size_t trial, const Neuron& neuron) {
  const auto& spikes = self.cast<const Spikes&>();
  return view<double>(spikes.marks(trial).at(spikes.position(neuron)), self);
}

/// Those trials and neurons, under the labels that Python has matched them to.
Spikes select_as(const Spikes& spikes, const std::vector<std::size_t>& trials,
                 const std::vector<Neuron>& neurons, std::vector<std::string> labels,
                 const Options& options) {
  Spikes chosen = spikes.select(trials, neurons, options);
  if (chosen.labels() == labels) return chosen;
  std::vector<Trains> copied(chosen.trials());
  for (std::size_t k = 0; k < copied.size(); ++k) copied[k] = chosen[k];
  std::vector<Trains> marks(chosen.has_marks() ? chosen.trials() : 0);
  for (std::size_t k = 0; k < marks.size(); ++k) marks[k] = chosen.marks(k);
  return with_provenance(Spikes(std::move(copied), chosen.until(), chosen.start(),
                                std::move(labels), chosen.resolution(), std::move(marks)),
                         provenance_of(chosen));
}

/// An array that takes over the matrix's storage.
Array take(Matrix matrix) {
  auto owned = std::make_unique<Matrix>(std::move(matrix));
  const py::capsule owner(owned.get(), [](void* p) { delete static_cast<Matrix*>(p); });
  const Matrix& kept = *owned.release();
  return Array({kept.rows(), kept.cols()}, kept.values().data(), owner);
}

Array observe(const Spikes& spikes, const Observable& x, const Hawkes* model,
              const Options& options) {
  return take(without_gil([&] {
    return model != nullptr ? spikes.observe(x, *model, options) : spikes.observe(x, options);
  }));
}

Estimate estimate_from_arrays(const std::vector<Array>& arrays, const Options& options) {
  std::vector<SampleView> samples;
  samples.reserve(arrays.size());
  for (const Array& array : arrays) {
    samples.emplace_back(to_span(array), static_cast<std::size_t>(array.shape(0)));
  }
  return without_gil([&] { return sample_cumulant(samples, options); });
}

void bind_estimates(py::module_& module) {
  py::class_<Estimate>(module, "Estimate")
      .def_property_readonly("values", [](const Estimate& e) { return to_array(e.values); })
      .def_property_readonly("errors",
                             [](const Estimate& e) { return to_array(e.standard_errors); })
      .def_readonly("trials", &Estimate::trials);
  py::class_<RunningCumulant>(module, "RunningCumulant")
      .def(py::init([](const Array& state) { return RunningCumulant::from_state(to_span(state)); }))
      .def("state", [](const RunningCumulant& sums) { return to_array(sums.state()); })
      .def("merge", &RunningCumulant::merge, ReleaseGil())
      .def("estimate", &RunningCumulant::estimate, ReleaseGil());
  module.def("sample_cumulant", &estimate_from_arrays);
  module.def("sample_mean", &sample::mean, ReleaseGil());
  module.def("sample_variance", &sample::variance, ReleaseGil());
  module.def("sample_fano_factor", &sample::fano_factor, ReleaseGil());
  module.def("sample_covariance", &sample::covariance, ReleaseGil());
  module.def("sample_correlation", &sample::correlation, ReleaseGil());
  module.def("sample_rates", &sample::rates, ReleaseGil());
  module.def("sample_covariance_density", [](const Spikes& spikes, const Array& edges,
                                             const Options& options) {
    const auto listed = to_vector(edges);
    return without_gil([&] { return sample::covariance_density(spikes, listed, options); });
  });
}

}  // namespace

void bind_sampling(py::module_& module) {
  bind_estimates(module);
  py::class_<Spikes>(module, "Spikes")
      .def(py::init(&make_spikes))
      .def_property_readonly("trials", &Spikes::trials)
      .def_property_readonly("size", &Spikes::size)
      .def_property_readonly("start", &Spikes::start)
      .def_property_readonly("until", &Spikes::until)
      .def_property_readonly("resolution", &Spikes::resolution)
      .def_property_readonly("provenance",
                             [](const Spikes& spikes) {
                               return std::pair(provenance_of(spikes).burn_in,
                                                provenance_of(spikes).ranks);
                             })
      .def("with_provenance",
           [](const Spikes& spikes, bool burn_in, std::vector<std::size_t> ranks) {
             return with_provenance(spikes, {burn_in, std::move(ranks)});
           })
      .def("cut", &Spikes::cut, ReleaseGil())
      .def("split", &Spikes::split, ReleaseGil())
      .def("select", &select_as, ReleaseGil())
      .def("train", &train)
      .def_property_readonly("has_marks", &Spikes::has_marks)
      .def("marks", &marks_of_train)
      .def("equals", &Spikes::operator==, ReleaseGil())
      .def("observe", &observe);

  py::class_<Sampling>(module, "Sampling")
      .def(py::init<std::size_t, std::uint64_t, std::optional<std::size_t>,
                    std::optional<double>>());
  py::class_<BurnInBias>(module, "BurnInBias")
      .def_readonly("share", &BurnInBias::share)
      .def_readonly("burn_in", &BurnInBias::burn_in);
  module.def("burn_in_bias", &burn_in_bias, ReleaseGil());
  module.def("simulate", &simulate, ReleaseGil());
  module.def("monte_carlo", &monte_carlo, ReleaseGil());
  module.def("monte_carlo_parts", &monte_carlo_parts);
  module.def("monte_carlo_part", &monte_carlo_part, ReleaseGil());
  module.def("negative_rate_probability", [](const Hawkes& model, const Array& times,
                                             const Sampling& sampling, const Options& options) {
    const auto listed = to_vector(times);
    return take(
        without_gil([&] { return negative_rate_probability(model, listed, sampling, options); }));
  });
}

}  // namespace hawkes_cumulants::python

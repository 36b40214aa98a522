#include "hawkes_cumulants/inference.hpp"

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "arrays.hpp"
#include "gil.hpp"
#include "topics.hpp"

namespace hawkes_cumulants::python {
namespace {

using detail::Profile;
using detail::TargetFit;

Fitting make_fitting(bool free_weights, bool free_baseline, const std::optional<Array>& mask,
                     bool inhibition, double l1, std::optional<double> since) {
  return {free_weights, free_baseline, mask ? to_matrix(*mask) : Matrix(), inhibition, l1, since};
}

/// A getter that copies a vector into an array.
template <class Owner, class T>
auto copied(std::vector<T> Owner::* member) {
  return [member](const Owner& owner) { return to_array(owner.*member); };
}

void bind_profile(py::module_& module) {
  py::class_<Fitting>(module, "Fitting").def(py::init(&make_fitting));
  py::class_<detail::Scope>(module, "Scope")
      .def(py::init<std::vector<std::size_t>, bool, std::vector<double>, bool>());
  py::class_<TargetFit>(module, "TargetFit")
      .def_readonly("target", &TargetFit::target)
      .def_readonly("spikes", &TargetFit::spikes)
      .def_readonly("log_likelihood", &TargetFit::log_likelihood)
      .def_readonly("objective", &TargetFit::objective)
      .def_readonly("converged", &TargetFit::converged)
      .def_readonly("passes", &TargetFit::passes)
      .def_readonly("free", &TargetFit::free)
      .def_property_readonly("unbounded", copied(&TargetFit::unbounded))
      .def_property_readonly("places", copied(&TargetFit::places))
      .def_property_readonly("covariance", [](const TargetFit& part) {
        return to_array(part.covariance, {part.places.size(), part.places.size()});
      });
  py::class_<Profile>(module, "Profile")
      .def_property_readonly("values", copied(&Profile::values))
      .def_property_readonly("errors", copied(&Profile::errors))
      .def_readonly("targets", &Profile::targets);
  module.def("profile", &detail::profile, ReleaseGil());
}

}  // namespace

void bind_inference(py::module_& module) {
  bind_profile(module);
  module.def("log_likelihood",
             py::overload_cast<const Hawkes&, const std::vector<Spikes>&, std::optional<double>,
                               const Options&>(&log_likelihood),
             ReleaseGil());
  module.def("residuals", [](const Hawkes& model, const std::vector<Spikes>& spikes,
                             std::optional<double> since, const Options& options) {
    auto found = without_gil([&] { return residuals(model, spikes, since, options); });
    py::list arrays;
    for (auto& values : found) arrays.append(to_array(std::move(values)));
    return arrays;
  });
}

}  // namespace hawkes_cumulants::python

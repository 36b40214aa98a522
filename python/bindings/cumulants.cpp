#include "hawkes_cumulants/cumulants.hpp"

#include "arrays.hpp"
#include "gil.hpp"
#include "hawkes_cumulants/statistics.hpp"
#include "topics.hpp"

namespace hawkes_cumulants::python {

void bind_cumulants(py::module_& module) {
  module.def("cumulant", &cumulant, ReleaseGil());
  module.def("moment", &moment, ReleaseGil());
  module.def("cumulants", &cumulants, ReleaseGil());
  module.def("moments", &moments, ReleaseGil());
  module.def("cumulant_table", &cumulant_table, ReleaseGil());
  module.def("cumulant_tensor", &cumulant_tensor, ReleaseGil());

  module.def("mean", &mean, ReleaseGil());
  module.def("variance", &variance, ReleaseGil());
  module.def("standard_deviation", &standard_deviation, ReleaseGil());
  module.def("skewness", &skewness, ReleaseGil());
  module.def("kurtosis", &kurtosis, ReleaseGil());
  module.def("fano_factor", &fano_factor, ReleaseGil());
  module.def("covariance", &covariance, ReleaseGil());
  module.def("correlation", &correlation, ReleaseGil());
}

}  // namespace hawkes_cumulants::python

/// A gradient that has not been held to the tolerance yet.
#pragma once

#include <utility>
#include <vector>

#include "curves/joint_cumulants.hpp"
#include "hawkes_cumulants/gradient.hpp"

namespace hawkes_cumulants::detail {

struct Derived {
  Gradient gradient;
  std::vector<ErrorEstimate> estimates;  ///< [field][point]
  double sampling_error;
};

/// In the order of adjoint::Derivatives, with what a message calls each.
std::vector<std::pair<std::vector<double>*, const char*>> fields_of(Gradient& gradient);

/// The cumulant alone, with derivatives of 0 and no estimates.
Derived with_value(const Model& model, const Request& request, JointCumulants& all);

/// A model with marks must be split. The second is for a cluster whose first spike draws its mark.
Derived derive(const Model& model, const Request& request, Job& job);
Derived derive_over_drawn_mark(const Model& model, const Request& request, Job& job);

}  // namespace hawkes_cumulants::detail

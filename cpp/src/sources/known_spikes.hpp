#pragma once

#include <vector>

#include "model/model.hpp"
#include "quadrature/piecewise.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail {

/// A rate for each neuron, from the model's start on: its factor times its component of the
/// profile, or times the only one.
struct Children {
  Piecewise profile;
  std::vector<double> factors;
};

/// Parts that add up to Σ γ(t − s) over the model's known spikes s, for `horizon` past its start.
std::vector<Children> children_of_known_spikes(const Model& model, double horizon, Job& job);

}  // namespace hawkes_cumulants::detail

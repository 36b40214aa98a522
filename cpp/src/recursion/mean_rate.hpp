#pragma once

#include <vector>

#include "model/model.hpp"
#include "recursion/drive.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail {

/// Each neuron's mean linear rate up to the last of these rising times, to well within the job's
/// tolerance before each of them.
Drive mean_rate(const Model& model, const Drive& drive, const std::vector<double>& times, Job& job);

/// Whether some neuron's mean linear rate is below 0 at some time up to `latest`.
bool has_negative_mean_rate(const Model& model, const Drive& drive, double latest, Job& job);

}  // namespace hawkes_cumulants::detail

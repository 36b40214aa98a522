#pragma once

#include "model/model.hpp"
#include "recursion/drive.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail {

/// Each neuron's mean linear rate up to `latest`, to well within the job's tolerance.
Drive mean_rate(const Model& model, const Drive& drive, double latest, Job& job);

/// Whether some neuron's mean linear rate is below 0 at some time up to `latest`.
bool has_negative_mean_rate(const Model& model, const Drive& drive, double latest, Job& job);

}  // namespace hawkes_cumulants::detail

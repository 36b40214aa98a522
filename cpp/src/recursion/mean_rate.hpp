#pragma once

#include <vector>

#include "model/model.hpp"
#include "runtime/job.hpp"
#include "sources/immigrant_intensity.hpp"

namespace hawkes_cumulants::detail {

/// Each neuron's mean linear rate up to the last of these rising times, to well within the job's
/// tolerance before each of them.
ImmigrantIntensity mean_rate(const Model& model, const ImmigrantIntensity& immigrants,
                             const std::vector<double>& times, Job& job);

/// Whether some neuron's mean linear rate is below 0 at some time up to `latest`.
bool has_negative_mean_rate(const Model& model, const ImmigrantIntensity& immigrants, double latest,
                            Job& job);

}  // namespace hawkes_cumulants::detail

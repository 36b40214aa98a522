/// How finely a function is searched for narrow features, over a finite range or over all lags.
#pragma once

#include <cstddef>
#include <vector>

#include "quadrature/features.hpp"
#include "quadrature/sampler.hpp"

namespace hawkes_cumulants::detail {

/// Numbers of probes. Those of a function that takes single numbers cost far more.
struct Budget {
  double most;  ///< Evenly spaced, in all.

  // Over all lags. The last three are for each octave: a doubling of the lag.
  double even;         ///< From lag 0 on, at the model's time scale,
  double resolved;     ///< or at the user's resolution.
  int near_octaves;    ///< Past the function's own time scale,
  int middle_octaves;  ///< and likewise.
  double near_count;
  double middle_count;
  double far_count;
};

/// Once the function has been called.
const Budget& budget_of(const Function& function);

/// The widest gap between probes that the request allows, given the function's own time scale.
double allowed_gap(const SampleRequest& request, double own_scale);

/// The features narrower than `widest`, but for those that the request's resolution has announced.
std::vector<Feature> new_features(const Piecewise& function, const SampleRequest& request,
                                  double widest);

/// Warns that a range needed a gap of `allowed`, and got only `gap`.
void warn_of_coarse_search(const Function& function, const SampleRequest& request, double allowed,
                           double gap);

}  // namespace hawkes_cumulants::detail

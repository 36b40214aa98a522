#pragma once

#include <span>

#include "hawkes_cumulants/inference.hpp"
#include "inference/rate.hpp"
#include "runtime/buffer.hpp"

namespace hawkes_cumulants::detail::inference {

/// What the fits of all targets share.
struct FitPlan {
  const Fitting& fitting;
  /// Of each power law or custom shape of the kernel, if there is a penalty.
  std::span<const double> integrals;
  bool with_covariance;
  bool is_rough;
};

/// The memory that a fit needs, apart from any features that it keeps.
double bytes_to_fit(const Rate& rate, const Fitting& fitting);

/// Fits one target, and writes its own entries of the profile's values and errors. It keeps the
/// features in the `store`, unless that is null.
TargetFit fit_target(const Rate& rate, const FitPlan& plan, Buffer<double>* store, Profile& profile,
                     Job& job);

}  // namespace hawkes_cumulants::detail::inference

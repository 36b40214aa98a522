/// The one sampler of users' functions: baselines, kernels, responses and sums over spikes.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "hawkes_cumulants/function.hpp"
#include "quadrature/piecewise.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

/// What is known of a function, and where it is needed.
struct SampleRequest {
  std::string_view name;  ///< What messages call it.
  double from = 0;
  double to;                         ///< Only a function of the lag may go to infinity.
  std::span<const double> breaks{};  ///< Rising.
  std::size_t rows = 1;              ///< It returns one row of values, or so many.
  bool of_lag = false;               ///< If so, it starts at 0, and has a time scale of its own.

  /// The width of its narrowest feature. If that is 0, the shortest time scale of the model and the
  /// observables stands in. If it is infinite, the breaks show all features.
  double resolution = 0;
  double time_scale = kInfinity;

  /// An endless range is cut where the integral is complete, unless a covariance needs the faint
  /// values that follow: up to that lag times `stretch`, plus `margin`.
  double stretch = 1;
  double margin = 0;
};

/// Samples a function to about 1e-13 of its local size, with an edge at each break. It warns if its
/// budget does not allow a search for narrow features over the whole range. Throws AccuracyError if
/// the function needs too many pieces, and std::invalid_argument for too fine a resolution.
Piecewise sample_function(const Function& function, const SampleRequest& request);

/// A rough time scale of a function of the lag, from a few values up to `reach`. It may be
/// infinite.
double time_scale_of(const Function& function, double reach, std::string_view name);

}  // namespace hawkes_cumulants::detail

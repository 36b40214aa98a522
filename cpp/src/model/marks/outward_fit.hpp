#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "model/marks/quantiles.hpp"

namespace hawkes_cumulants::detail {

struct OutwardRequest {
  std::array<double, 2> ends;  ///< The least and the largest log odds that are wanted.
  std::vector<double> edges;   ///< Where the function may not be smooth.
  std::size_t bulk_probes = 1;
  double required = kBulk;  ///< A failure of the function before these log odds is an error.
  /// Throws if some neighbouring pieces cannot be right.
  std::function<void(std::span<const Piece>)> check = [](std::span<const Piece>) {};
};

/// Fits a function of the log odds in the bulk, and then in each tail, one doubling at a time. A
/// tail ends where the function or the check fails. Once it is too rough to be fitted, it goes on
/// in plain samples, whose noise is their error of interpolation.
OfLogOdds fit_outward(const Function::Vectorised& values_at, OutwardRequest request);

}  // namespace hawkes_cumulants::detail

/// Calling a user's function. An error estimate cannot see a pulse that no sample hits, so a fit is
/// also held to probes: values that are spread over the whole range beforehand.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "hawkes_cumulants/function.hpp"

namespace hawkes_cumulants::detail {

/// Above this, a slope between nodes can overflow.
inline constexpr double kLargestSample = 1e303;

/// Probes are uneven, so that no period can hide between them. The widest gap is this many times
/// the mean one.
inline constexpr double kWidestGap = 1.31;
inline constexpr double kGolden = 0.6180339887498949;

struct Probes {
  std::vector<double> times;   ///< Rising.
  std::vector<double> values;  ///< [component][time]
};

/// The function's values at the times: one row of them, or `rows`. Throws std::invalid_argument,
/// calling the function `name`, for any other number of values or for one that is not finite.
std::vector<double> evaluate(const Function& function, std::span<const double> times,
                             std::string_view name, std::size_t rows = 1);

/// One row of values at rising times that may be absurd. A value that overflows is NaN, and so are
/// all from the first at which the function throws.
std::vector<double> explore(const Function& function, std::span<const double> times,
                            std::string_view name);

/// Appends `count` rising times between `from` and `to`.
void spread_probes(double from, double to, std::size_t count, std::vector<double>& times);

/// Appends times that crowd from `other` toward `end`, where narrow features tend to be.
void crowd_probes(double end, double other, std::vector<double>& times);

}  // namespace hawkes_cumulants::detail

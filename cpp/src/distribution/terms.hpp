/// What single spikes can add to an observable, which decides the form of its law.
#pragma once

#include <cstdint>
#include <optional>

#include "distribution/cgf.hpp"

namespace hawkes_cumulants::detail {

struct Terms {
  double lowest = 0;  ///< About the range of f, with 0 in it.
  double highest = 0;
  /// If f takes whole values only, their greatest common divisor; otherwise 0.
  std::int64_t step = 0;

  [[nodiscard]] double largest() const { return highest > -lowest ? highest : -lowest; }
  /// 1 if no term is negative, −1 if none is positive, and otherwise 0.
  [[nodiscard]] double side() const { return lowest == 0 ? 1 : highest == 0 ? -1 : 0; }
};

/// Throws std::invalid_argument unless the law is on a lattice, or has no atom but one.
Terms survey_terms(const Cgf& cgf);

/// A window outside which the law times exp(tilt · x) has under `share` of its mass on each side.
Window window_of(const Cgf& cgf, const Terms& terms, double tilt, double share);
/// The same, with no tilt, for a law that has no exponential moments. None if its tail makes the
/// window too wide for a series.
std::optional<Window> heavy_window(const Cgf& cgf, const Terms& terms, double share);

}  // namespace hawkes_cumulants::detail

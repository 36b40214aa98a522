#pragma once

#include "quadrature/probes.hpp"

namespace hawkes_cumulants::detail {

/// A lag matters if an octave there adds more than this to the integral of |f|.
inline constexpr double kAddsNothing = 1e-17;

struct Extent {
  double end;  ///< 0 if the function is 0 at every probe.
  bool heavy;  ///< Whether it still matters there, and goes on as a power law.
};

/// How far a function of the lag must be fitted, from probes over all lags. They are NaN where it
/// failed. If it still mattered there, the extent takes in such a probe.
Extent extent_of(const Probes& probes);

}  // namespace hawkes_cumulants::detail

/// The scales that a sampled function shows, from which its search learns how fine to be.
#pragma once

#include <span>
#include <vector>

#include "quadrature/piecewise.hpp"
#include "quadrature/probes.hpp"

namespace hawkes_cumulants::detail {

/// A pulse, bump or notch: the function is the same smooth curve on both sides, so samples further
/// apart than `width` could miss another like it. A step or a kink cannot hide so.
struct Feature {
  double at;
  double width;
};

/// Those that are narrower than `widest`, and not next to a pole or one of the rising `breaks`.
std::vector<Feature> features_of(const Piecewise& function, std::span<const double> breaks,
                                 double widest);

/// The edge from which a heavy tail only fades, smoothly and on the scale of its own lag. If its
/// integral is infinite, that shows from there on too: lag · |f| rises.
double start_of_tail(const Piecewise& function);

/// The time scale of a function of the lag, from one row of probes: where lag · |f| first peaks.
/// That is tau for exp(−lag / tau). It is infinite if there is no peak.
double first_peak(const Probes& probes);

}  // namespace hawkes_cumulants::detail

#pragma once

#include <limits>
#include <optional>
#include <vector>

#include "hawkes_cumulants/detail/linear.hpp"
#include "hawkes_cumulants/detail/terms.hpp"
#include "hawkes_cumulants/function.hpp"
#include "hawkes_cumulants/neuron.hpp"
#include "hawkes_cumulants/observable.hpp"

namespace hawkes_cumulants {

/// A random function of time: any of the signals below, or a linear combination of them plus a
/// constant, such as -65 + 0.5 * v0 - v3.
class Signal : detail::Linear<Signal> {
 public:
  /// The constant 0, to start a sum from.
  Signal() = default;

  /// The signal read at one time, or at each of many in any order.
  Observable operator()(double time) const;
  Observable operator()(std::vector<double> times) const;

  /// The signal in which each spike counts function(mark) times, or by default its mark. The
  /// function is smooth between its `breaks`. A constant, or an intensity's baseline, stays.
  [[nodiscard]] Signal weighted(Function function = {}, std::vector<double> breaks = {}) const;

  Signal& operator+=(const Signal& other);
  Signal& operator+=(double constant);
  Signal& operator*=(double factor);
  Signal& operator/=(double divisor);

 protected:
  explicit Signal(detail::SignalTerm term);

 private:
  std::vector<detail::SignalTerm> terms_;
  double constant_ = 0;
};

/// Σ exp(−u / tau) over the neuron's spikes at lags u ≥ 0. A `rise` time convolves that shape with
/// exp(−u / rise) / rise, which keeps its integral.
struct Potential : Signal {
  Potential(Neuron neuron, double tau, double rise = 0);
};

/// Σ (u / tau) · exp(−u / tau) over the neuron's spikes at lags u ≥ 0.
struct AlphaPotential : Signal {
  AlphaPotential(Neuron neuron, double tau);
};

/// Σ response(u) over the neuron's spikes at lags u in [0, support]. The response is smooth between
/// its `breaks`.
/// `resolution` is the width of its narrowest feature: no longer stretch goes unsampled.
struct Filtered : Signal {
  Filtered(Neuron neuron, Function response,
           double support = std::numeric_limits<double>::infinity(),
           std::vector<double> breaks = {}, std::optional<double> resolution = {});
};

/// The number of spikes in [0, t], signed so that N(b) − N(a) always counts those in (a, b].
struct Count : Signal {
  explicit Count(Neuron neuron);
};

/// The neuron's linear rate just before t; at time 0, when the baseline starts, it includes that.
struct Intensity : Signal {
  explicit Intensity(Neuron neuron);
};

}  // namespace hawkes_cumulants

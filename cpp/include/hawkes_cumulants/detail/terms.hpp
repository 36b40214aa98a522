/// What kernels, signals and observables are sums of. Not part of the public interface.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "hawkes_cumulants/detail/shape.hpp"
#include "hawkes_cumulants/matrix.hpp"
#include "hawkes_cumulants/neuron.hpp"
#include "hawkes_cumulants/weights.hpp"

namespace hawkes_cumulants::detail {

/// One kernel as it was given.
struct KernelTerm {
  Weights weights;
  Shape shape;   ///< Its decay is unused: see below.
  Matrix decay;  ///< 1 × 1 or one for each pair; empty unless exponential or alpha.
  Matrix delay;  ///< 1 × 1 or one for each pair.
};

/// `scale` times one signal of one neuron.
struct SignalTerm {
  enum class Kind : std::uint8_t {
    filtered,   ///< Σ shape(t − s) over the spikes s ≤ t.
    count,      ///< The spikes in [0, t]; minus those in (t, 0) if t < 0.
    intensity,  ///< The linear rate just before t.
    spike_sum,  ///< Σ shape.function(s) over the spikes s in [0, t].
  };

  Kind kind;
  Neuron neuron;
  Shape shape{};
  double scale = 1;

  bool operator==(const SignalTerm&) const = default;
};

/// A signal's term read at one time, or at each point of a curve.
struct ObservableTerm {
  SignalTerm signal;
  std::shared_ptr<const std::vector<double>> times;

  [[nodiscard]] double time(std::size_t point) const {
    return (*times)[times->size() == 1 ? 0 : point];
  }
};

}  // namespace hawkes_cumulants::detail

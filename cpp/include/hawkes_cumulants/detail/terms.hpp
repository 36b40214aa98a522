/// What kernels, signals and observables are sums of. Not part of the public interface.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "hawkes_cumulants/detail/shape.hpp"
#include "hawkes_cumulants/matrix.hpp"
#include "hawkes_cumulants/neuron.hpp"
#include "hawkes_cumulants/weights.hpp"

namespace hawkes_cumulants::detail {

/// One kernel as it was given.
struct KernelTerm {
  Weights weights;
  Shape shape;   ///< Its rates are unused: see below. Only that of an alpha kernel is `rising`.
  Matrix decay;  ///< 1 × 1 or one for each pair; empty unless exponential or alpha.
  Matrix delay;  ///< 1 × 1 or one for each pair.
  Matrix rise;   ///< 1 × 1 or one for each pair; 0 unless exponential.

  /// A pair's entry of one of those three, or 0 if it is empty.
  static double of_pair(const Matrix& parameter, std::size_t target, std::size_t source) {
    if (parameter.rows() == 0) return 0;
    return parameter.rows() == 1 ? parameter(0, 0) : parameter(target, source);
  }

  /// Whether the rise time is no parameter, but moves with the decay.
  [[nodiscard]] bool is_alpha() const { return shape.kind == Shape::Kind::rising; }

  /// The shape of the pairs with this decay and rise.
  [[nodiscard]] Shape shape_with(double pair_decay, double pair_rise) const {
    if (decay.rows() == 0) return shape;
    return is_alpha() ? Shape::alpha(pair_decay) : Shape::decaying(pair_decay, pair_rise);
  }
};

/// How much a spike counts in a signal, by its mark.
struct Weighting {
  Function function{};           ///< If it is empty, the mark itself.
  std::vector<double> breaks{};  ///< Sorted.

  /// Its value at each mark. Throws std::invalid_argument if one is not finite.
  [[nodiscard]] std::vector<double> operator()(std::span<const double> marks) const;
  bool operator==(const Weighting&) const = default;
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
  bool is_alpha = false;  ///< Whether the rise time is no parameter, but moves with tau.
  std::optional<Weighting> weighting{};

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

/// Not part of the public interface.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "hawkes_cumulants/function.hpp"

namespace hawkes_cumulants::detail {

/// A function of the lag u ≥ 0 since a spike. Kernels and signals are both made of these.
struct Shape {
  enum class Kind : std::uint8_t {
    step,         ///< 1
    exponential,  ///< exp(−decay · u)
    rising,       ///< That, convolved with rise_rate · exp(−rise_rate · u): alpha if they are equal
    power_law,    ///< (1 + u / scale)^−exponent
    custom,       ///< function(u) up to the support, and 0 beyond
  };

  Kind kind = Kind::step;
  double decay = 0;
  double rise_rate = 0;
  double scale = 0;
  double exponent = 0;
  Function function{};
  double support = std::numeric_limits<double>::infinity();
  std::vector<double> breaks{};  ///< Sorted.
  double resolution = 0;         ///< Of a custom shape; 0 if none was given.
  /// The shortest of the model that a custom shape is sampled for, once that is known.
  double time_scale = std::numeric_limits<double>::infinity();

  /// The exponential shape with a rise time, which may be 0.
  static Shape decaying(double decay, double rise) {
    if (rise == 0) return {.kind = Kind::exponential, .decay = decay};
    return {.kind = Kind::rising, .decay = decay, .rise_rate = 1 / rise};
  }
  static Shape alpha(double decay) {
    return {.kind = Kind::rising, .decay = decay, .rise_rate = decay};
  }

  /// The two rates of a rising shape, either of which may be its decay. Any other has but one.
  [[nodiscard]] double slow_rate() const {
    return kind == Kind::rising ? std::min(decay, rise_rate) : decay;
  }
  [[nodiscard]] double fast_rate() const { return std::max(decay, rise_rate); }

  bool operator==(const Shape&) const = default;
};

}  // namespace hawkes_cumulants::detail

/// Not part of the public interface.
#pragma once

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
    alpha,        ///< decay · u · exp(−decay · u)
    power_law,    ///< (1 + u / scale)^−exponent
    custom,       ///< function(u) up to the support, and 0 beyond
  };

  Kind kind = Kind::step;
  double decay = 0;
  double scale = 0;
  double exponent = 0;
  Function function{};
  double support = std::numeric_limits<double>::infinity();
  std::vector<double> breaks{};  ///< Sorted.
  double resolution = 0;         ///< Of a custom shape; 0 if none was given.

  bool operator==(const Shape&) const = default;
};

}  // namespace hawkes_cumulants::detail

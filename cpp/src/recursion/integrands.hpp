#pragma once

#include <cstddef>
#include <span>

#include "recursion/sweep.hpp"

namespace hawkes_cumulants::detail {

/// A table with entries M whose integrals against the drive, Σ_j ∫ M ν_j dx, are wanted.
class Integrands : public Table {
 public:
  [[nodiscard]] virtual std::size_t integrands() const = 0;
  /// For each neuron, on the current panel. It holds until the next call.
  virtual std::span<const Samples> integrand(std::size_t k) = 0;

  /// The entries that the source feeds. Once they have died out, all others have.
  [[nodiscard]] virtual std::size_t roots() const = 0;
  virtual std::span<const Samples> root(std::size_t k) = 0;

  /// The most factors in any product, by which errors of rounding multiply.
  [[nodiscard]] virtual std::size_t order() const = 0;
};

}  // namespace hawkes_cumulants::detail

#pragma once

#include <cstddef>
#include <span>

#include "sweep/sweep.hpp"

namespace hawkes_cumulants::detail {

/// Σ_j ∫ M ν_j dx. Its scale is the same integral of abs(M ν_j).
struct Integral : ErrorEstimate {
  double value = 0;

  /// About how much of it lay beyond the samples of a function, and where.
  double extrapolated = 0;
  Cause extrapolated_at = Cause::arithmetic;
};

/// A table with entries M whose integrals against the immigrant intensity ν are wanted.
class Integrands : public Table {
 public:
  [[nodiscard]] virtual std::size_t integrands() const = 0;

  /// For each neuron, on the current panel. It holds until the next call. It is empty in a table
  /// that has too many to hold, which has an integrator of its own.
  virtual std::span<const Samples> integrand(std::size_t k) = 0;

  /// The entry as which the error control knows it.
  [[nodiscard]] virtual std::size_t entry_of(std::size_t k) const = 0;

  /// The entries that the source feeds. Once they have died out, all others have.
  [[nodiscard]] virtual std::size_t roots() const = 0;
  [[nodiscard]] virtual std::size_t root(std::size_t k) const = 0;

  /// The most factors in any product, by which errors of rounding multiply.
  [[nodiscard]] virtual std::size_t order() const = 0;
};

}  // namespace hawkes_cumulants::detail

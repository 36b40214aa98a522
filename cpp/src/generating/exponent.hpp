/// The exponent K of one spike, as a function of its mark, and sums of exp(K) − 1 over marks.
#pragma once

#include <complex>
#include <span>

#include "generating/mark_cells.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

using Complex = std::complex<double>;

/// A cut multiplies each spike's factor by exp(−penalty(f, cut)), which smoothly leaves out the
/// outcomes with a term f larger than it. A cut of 0 leaves those to which no spike contributes.
inline constexpr double kNoCut = kInfinity;

inline double penalty(double f, double cut) {
  const double ratio = f == 0 ? 0 : f / cut;
  return ratio * ratio * ratio * ratio;
}

/// K = θ F − penalty(F, cut) + gain · feedback + offset, where the term F is Σ f · variable.
struct Exponent {
  std::span<const double> f;
  Complex theta;
  Complex feedback;
  double cut;
  double offset = 0;
};

/// A sum over marks of probability · (exp(K) − 1).
struct MarkSum {
  double tolerance;  ///< Of each part, relative to the size so far.
  Complex value = 0;
  double size = 0;  ///< About the same sum of absolute values.
  double error = 0;

  [[nodiscard]] bool is_finite() const { return std::isfinite(size); }

  /// Adds marks at which exp(K) is at most `bound` / `mass`, if that cannot matter.
  bool add_if_faint(double mass, double bound);
  /// Adds a cell's marks as they are.
  void add_atoms(const MarkCell& cell, const Exponent& exponent);
  /// Adds the integral over a cell's panel, however fast exp(K) turns on it.
  void add_panel(const MarkCell& cell, const Exponent& exponent);
};

}  // namespace hawkes_cumulants::detail

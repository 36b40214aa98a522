/// The generating function at one point of an observable, and what its real values say of the law.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "generating/generating_function.hpp"

namespace hawkes_cumulants::detail {

struct Window {
  double from;
  double to;

  [[nodiscard]] double width() const { return to - from; }
};

/// Throws std::invalid_argument, saying that there is no law to be found, and why.
[[noreturn]] void refuse_inversion(const char* reason);
/// Throws AccuracyError, saying that `method` may have this error, and what to do.
[[noreturn]] void refuse_error(const char* method, double error, double allowed,
                               const char* remedy);

/// ψ(θ) = log E exp(θ X), where X is the observable less its constant.
struct Cgf {
  GeneratingFunction& function;
  std::size_t point;
  double cut = kNoCut;

  [[nodiscard]] Cgf with_cut(double other) const { return {function, point, other}; }
  [[nodiscard]] bool is_signed() const { return function.is_signed(); }

  /// Well enough for a bound. It may be infinite.
  [[nodiscard]] double roughly(double theta) const;
  /// The probability of the outcomes that the cut leaves.
  [[nodiscard]] double mass(double rtol) const;
  /// Refuses the inversion if any value diverges.
  [[nodiscard]] std::vector<LogMean> at(std::span<const Complex> thetas, Accuracy accuracy) const;

  /// Whether marks leave the law no exponential moment above, or with `side` −1 below.
  [[nodiscard]] bool has_heavy_tail(double side, double unit) const;
  /// For a law on that side of 0 alone: a size that has less than `share` of the mass beyond it.
  [[nodiscard]] double heavy_edge(double side, double share, double unit) const;

  struct Bound {
    double edge;
    double tilt;  ///< The θ that gives it.
  };
  /// Chernoff's bound: an edge above which, or with `side` −1 below which, the law times
  /// exp(tilt · x) has less than `share` of its mass. `unit` is about the size of a spike's term.
  /// The search for θ starts no further from the tilt than `first_step`.
  [[nodiscard]] Bound bound(double tilt, double side, double share, double unit,
                            double first_step = kInfinity) const;
};

}  // namespace hawkes_cumulants::detail

/// The maximum of a concave function less an L1 penalty, above lower bounds. It knows no spikes.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::inference {

struct Variable {
  double lower;    ///< At most 0.
  double penalty;  ///< For each unit of its absolute value.
  double scale;    ///< A large value for it.

  /// Whether a small change either way is allowed, and changes the objective smoothly.
  [[nodiscard]] bool is_inside(double x) const { return x > lower && (x != 0 || penalty == 0); }
};

/// A function to second order around a point.
struct Expansion {
  std::vector<double> point;
  double value = 0;
  double rounding = 0;   ///< Of the value.
  bool is_exact = true;  ///< Whether it is the function that was meant, and no stand-in.
  std::vector<double> gradient{};
  std::vector<double> information{};  ///< Minus the Hessian.
};

/// Expands the function around a point. Where it is below the second argument, any upper bound that
/// is so too will do.
using Expand = std::function<Expansion(std::vector<double>, double)>;

double penalty_at(std::span<const Variable> variables, std::span<const double> point);

/// Where the expansion less the penalty is largest. Its information must be positive definite.
std::vector<double> quadratic_maximum(const Expansion& model, std::span<const Variable> variables,
                                      Job& job);

/// When a step is the last, and so is not evaluated.
struct Stop {
  /// If it promises no more. The default is 1e-5 standard errors, and leaves an error of its
  /// square.
  double gain = 1e-10;
  /// Or if the last two steps foretell a negligible next one, which needs a smooth function.
  bool foresees = false;
  bool is_rough = false;  ///< Whether to give up after a few dozen evaluations.
};

/// Proximal Newton steps (Lee, Sun and Saunders, 2014) from `best`, which ends at the last point.
/// Returns whether that is the maximum.
bool maximise(const Expand& expand, std::span<const Variable> variables, Expansion& best, Stop stop,
              Job& job);

}  // namespace hawkes_cumulants::detail::inference

/// Measures each step's local error, compares it with the tolerance, and adds it up.
///
/// The unknowns are the entries of a table, each a polynomial for each neuron. There is no embedded
/// pair: an entry's local error is its tail, the size of its last two Legendre coefficients. As in
/// Hairer, Nørsett and Wanner (II.4), its error ratio is
///
///     local error / (atol + rtol · size).
///
/// Its atol is the tail that rounding alone may give it. That is in proportion to the magnitude of
/// the terms that were summed to give the entry, as in a running error analysis (Higham, Accuracy
/// and Stability of Numerical Algorithms, 3.3). The same magnitude gives the rounding that is
/// counted in the global error.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "combinatorics/multisets.hpp"
#include "quadrature/fit.hpp"
#include "sweep/refine.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {

enum class Norm : std::uint8_t {
  integral,  ///< The solution is only integrated. The steps' errors add up, and share the
             ///< tolerance.
  pointwise  ///< It is read at any time, so each step has the whole tolerance.
};

/// The worst relative errors among a table's entries, on one step.
struct LocalError {
  struct Norms {
    double pointwise = 0;
    double integral = 0;  ///< Over the whole panel, against a smooth function.
  };

  // These two are multiplied by rtol · size / (atol + rtol · size), to be compared with rtol alone.
  Norms within;   ///< Relative to each entry's size on the panel.
  Norms carried;  ///< Relative to what is left of it at the end, which later steps inherit.

  double measured = 0;  ///< The second, in the integral norm, just as it is.
  bool finite = true;   ///< Whether all values are.

  /// The same error in every sense. Infinity says that the step is too long to solve.
  static LocalError of(double error) { return {{error, error}, {error, error}, error}; }
  [[nodiscard]] bool is_solved() const { return within.pointwise < kInfinity; }

  void include(const LocalError& other);
};

/// The rounding of a sum is about this times its magnitude: the sum of its terms' absolute values.
inline constexpr double kRoundingOfSum = 2 * kEpsilon;

/// What is known of the rounding in the forcing term g of M = g + Γ M, summed over the neurons.
struct Forcing {
  double magnitude;  ///< At the last node of the step.
  double error = 0;  ///< The most that it is off by, anywhere on the step.
  bool is_product = false;
};

/// How a step's error bears on the result. It is all that an equation tells the error control.
struct Sensitivity {
  double own = 0;      ///< The relative error of what is read off this step.
  double carried = 1;  ///< The part of the carried error that will reach the result.
};

/// The worst tail of any one neuron, relative to that neuron's own size.
struct NeuronError {
  double truncation = 0;
  double rounding = 0;  ///< The worst of those that are only rounding.
};

/// Where each neuron is judged by itself, one that is fainter than this share of the mean may be
/// judged by that. It may be a difference with no digits of its own, or start as a high power of
/// the time, which no step resolves.
inline constexpr double kFaintNeuron = 1e-3;

/// It serves one sweep. Threads may measure different entries at once.
class ErrorControl {
 public:
  /// The result is a product of at most so many factors, whose relative errors add up.
  ErrorControl(Norm norm, Accuracy accuracy, std::size_t factors = 1)
      : norm_(norm), accuracy_(accuracy), factors_(static_cast<double>(factors)) {}

  [[nodiscard]] Accuracy accuracy() const { return accuracy_; }

  /// The relative error that a solver may leave by ending an iteration or a series.
  [[nodiscard]] double solver_tolerance() const {
    return std::ldexp(accuracy_.rtol, -4 * accuracy_.refinement) / std::max(100.0, 10 * factors_);
  }

  /// The sweep calls these: once, before each step, after it, and if it stands.
  void reset(std::size_t entries, const VolterraSolver& solver);
  void begin(double length);
  [[nodiscard]] double error_ratio(const LocalError& error, Sensitivity sensitivity) const;
  void accept(const LocalError& error, Sensitivity sensitivity);

  /// An entry's forcing, if that is a sum of products of the factors of two others. An entry whose
  /// forcing is no product is its own one factor.
  Forcing product(std::size_t entry, std::size_t first, std::size_t second,
                  std::span<const Samples> sum);

  /// That bound is relative, so a factor that has lost its digits spoils it, however little that
  /// factor adds. This lowers it to the bound of the sum's very terms, which costs more to find.
  void tighten(Forcing& forcing, std::span<const Split> terms, std::span<const Samples> sum) const;
  [[nodiscard]] bool has_cancelled(std::size_t entry) const {
    return entries_[entry].factors_rounding > 1e-12;
  }

  /// Measures an entry that has been solved on this step.
  LocalError measure(std::size_t entry, std::span<const Samples> values, const Forcing& forcing,
                     const SolverReport& report);

  /// A relative error as LocalError holds it, if the terms have this relative magnitude.
  [[nodiscard]] double discounted(double error, double magnitude) const;

  /// Whether the tail of `weight` times a part of an entry is only that entry's rounding.
  [[nodiscard]] bool is_rounding(const Fit& part, std::size_t entry, double weight = 1) const {
    return part.has_plateau() && part.tail <= weight * entries_[entry].noise;
  }

  /// Of an entry that has been measured. `faint` is 0 or kFaintNeuron.
  [[nodiscard]] NeuronError by_neuron(std::size_t entry, std::span<const Samples> values,
                                      double faint) const;

  /// An entry's size at the end of this step, and the most that it has been.
  [[nodiscard]] double size(std::size_t entry) const { return entries_[entry].size; }
  [[nodiscard]] double peak(std::size_t entry) const { return entries_[entry].peak; }

  /// The relative error that rounding has left in an entry, up to and with this step. Once the
  /// entry is lost, its size is no guide to the true one, and that is allowed for.
  [[nodiscard]] double rounding(std::size_t entry) const {
    return entries_[entry].rounding * (1 + std::min(entries_[entry].rounding, 8.0));
  }

  /// The relative error that the accepted steps have left in the solution, in this control's norm.
  [[nodiscard]] double truncation() const { return truncation_; }

  /// Adds the rounding that builds up over a whole sweep, even where nothing cancels, and the
  /// solver's own errors.
  void complete(ErrorEstimate& estimate) const;

  static constexpr std::size_t kBytesPerEntry = 10 * sizeof(double);

 private:
  struct Entry {
    double noise = 0;     ///< The absolute tail that rounding may give it: its atol.
    double rounding = 0;  ///< Relative. This and the next are of the step being tried,
    double size = 0;
    double past_rounding = 0;  ///< and these of the last that stood.
    double past_size = 0;
    double peak = 0;
    double factors_magnitude = 0;  ///< Relative, and summed over its factors.
    double factors_rounding = 0;
    double envelope = 0;  ///< Its magnitude, or the product of its factors' if that is more.
    bool on_plateau = false;
  };

  static double rounding_on_plateau(Entry& entry, const Fit& measured);
  [[nodiscard]] LocalError local_error(const Fit& measured, double atol, double of_solver) const;

  Norm norm_;
  Accuracy accuracy_;
  double factors_;
  const VolterraSolver* solver_ = nullptr;
  std::vector<Entry> entries_;
  double steps_ = 0;
  double truncation_ = 0;

  // Of the step being tried.
  double tolerance_ = 0;
  double most_growth_ = 1;  ///< Of an error that is already in the solution.
  bool smooth_ = false;
};

}  // namespace hawkes_cumulants::detail

/// The network's linear response: a Volterra equation of the second kind, one panel at a time.
///
/// In the sweep's own time s, which runs backward through real time,
///
///     (Γ M)(s, j) = Σ_i ∫ M(s − y, i) γ_ij(y) dy,
///
/// and M is 0 before the first panel. For each entry of a table, a solver finds M = g + Γ M on the
/// current panel, and remembers what it needs of earlier ones. The mean rate and the adjoint obey
/// the same equation in real time, with the transposed kernel.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "model/model.hpp"
#include "quadrature/panel_rule.hpp"
#include "runtime/job.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

/// What a solver knows of the quality of one entry's solution.
struct SolverReport {
  /// Σ |weight · state| at the end of the panel, over all neurons: Γ M if nothing cancelled in it.
  double magnitude = 0;
  double error = 0;     ///< Its own local error in the states, relative to their size.
  double residual = 0;  ///< The relative residual of a linear solve, if there was one,
  double gain = 1;      ///< and how many times the network amplifies that.
};

class VolterraSolver {
 public:
  virtual ~VolterraSolver() = default;

  /// Starts a sweep of this many entries, with no past. The relative error of a panel's solution
  /// should stay below `tolerance`.
  virtual void reset(std::size_t entries, double tolerance) = 0;

  /// Says that these neurons' sources may jump or kink where the next panel starts. If none is
  /// listed, any may.
  virtual void mark_breakpoint(std::span<const std::uint32_t> /*neurons*/) {}

  /// The longest that the next panel may be: the distance to a delayed kink, say.
  [[nodiscard]] virtual double longest() const { return kInfinity; }

  /// Tries a panel that follows the last accepted one.
  virtual void begin(double length) = 0;

  /// Replaces each source g by Γ M; `values` is laid out [entry][neuron]. Returns false if the
  /// panel is too long. An entry may be solved again, and one that is left out has been 0 so far.
  /// Threads may solve different entries at once, and no result depends on how entries are batched
  /// by them.
  [[nodiscard]] virtual bool solve(std::span<const std::uint32_t> entries,
                                   std::span<Samples> values) = 0;

  /// On an entry's latest solution.
  [[nodiscard]] const SolverReport& report(std::size_t entry) const { return reports_[entry]; }

  /// What each neuron counts for in an entry's size: an atom, its probability. Empty if all are 1.
  [[nodiscard]] std::span<const double> shares() const { return shares_; }

  /// Makes the panel part of the past.
  virtual void accept() = 0;

  /// The inverse of the shortest time over which the response changes.
  [[nodiscard]] virtual double rate() const = 0;

  /// A good length for the first panel after a breakpoint, in units of the table's shortest time.
  [[nodiscard]] virtual double first_panel() const { return 12; }

  /// Whether each new length of panel costs it about as much as a panel does, wherever that lies.
  [[nodiscard]] virtual bool prepares_for_lengths() const { return false; }
  /// How long M can be silent and still return.
  [[nodiscard]] virtual double longest_delay() const { return 0; }

  /// Whether the panel's past reaches later ones only through smooth integrals of g, so that its
  /// error is that of Gauss's rule, far below that of interpolation.
  [[nodiscard]] virtual bool integrates_smoothly() const = 0;

  /// The relative error that the solver's own arithmetic has left, on the panels so far. It is
  /// large near criticality, where the response has a long memory.
  [[nodiscard]] virtual double rounding() const = 0;

  /// The relative error that it may have left in any one neuron by ending a series.
  [[nodiscard]] virtual double truncation() const { return 0; }

  /// The relative error with which a custom kernel was sampled. rounding() counts it.
  [[nodiscard]] virtual double sampling_error() const { return 0; }

  /// About how many multiplications one entry takes on one panel, and how many bytes it keeps.
  [[nodiscard]] virtual double work_per_entry() const = 0;
  [[nodiscard]] virtual double bytes_per_entry() const = 0;

  /// The most bytes that one thread works in.
  [[nodiscard]] virtual double bytes_per_thread() const { return 0; }

 protected:
  std::vector<SolverReport> reports_;
  std::span<const double> shares_;
};

/// What a solver will be asked to do, so that the cheapest kind can be chosen.
struct Workload {
  double horizon;           ///< The length of the longest sweep. It may be infinite.
  std::size_t entries;      ///< Of the table.
  bool transposed = false;  ///< Whether γ_ji stands for γ_ij.
};

class StateSpace;

/// For a small network: one matrix product for each panel, however long or stiff.
std::unique_ptr<VolterraSolver> make_dense_solver(const StateSpace& system, Job& job);

/// For a large one, which uses the weights only through products.
std::unique_ptr<VolterraSolver> make_product_solver(const StateSpace& system, Job& job);

/// For any kernel, from the integral equation and its history.
std::unique_ptr<VolterraSolver> make_history_solver(const Network& network,
                                                    const Workload& workload, Job& job);

/// The cheapest of those. Custom shapes are sampled here, so call it on the job's own thread.
std::unique_ptr<VolterraSolver> make_solver(const Network& network, const Workload& workload,
                                            Job& job);

/// The same for a model, which may be split into atoms.
std::unique_ptr<VolterraSolver> make_solver(const Model& model, const Workload& workload, Job& job);

}  // namespace hawkes_cumulants::detail

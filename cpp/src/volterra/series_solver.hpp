/// Solves a large state space on a short panel, by the Taylor series of φ in time.
///
/// The source is a polynomial, so the series is that of a matrix exponential applied to a vector:
/// each term takes one product with the weights, and that serves all 16 nodes (Al-Mohy and Higham,
/// 2011).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "quadrature/panel_rule.hpp"
#include "runtime/buffer.hpp"
#include "volterra/coupling.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {

/// Some entries of a table, on one panel of a large state space.
struct PanelProblem {
  std::span<const StateSpace::State> states;
  const Coupling& coupling;
  Job& job;
  double fastest_decay;  ///< Of the kernel. A rise may be faster, but brings no generation sooner.
  double length;
  double tolerance;

  std::span<const std::uint32_t> entries;
  std::span<Samples> values;  ///< g, to be replaced by Γ M: [entry of these][neuron].
  const double* start;        ///< φ where the panel starts: [entry][state].
  double* end;                ///< Where it ends, likewise.
  SolverReport* reports;      ///< For each entry.
};

/// The workspace for solving one batch of entries. Its arrays are [state or neuron][entry].
class SeriesSolver {
 public:
  /// Reports what cancellation and the end of the series left. Returns false if the series does not
  /// converge.
  bool solve(const PanelProblem& problem);

  /// How many doubles it keeps for each entry of a batch.
  static std::size_t workspace(std::size_t neurons, std::size_t states);

 private:
  void load(const PanelProblem& problem);
  bool advance(const PanelProblem& problem, std::size_t degree, const double* output);
  void evaluate(const PanelProblem& problem, std::size_t first_degree, std::size_t count) const;
  void store(const PanelProblem& problem) const;

  std::size_t width_ = 0;
  std::size_t slot_size_ = 0;
  Buffer<double> slots_;   ///< The source's coefficients, which those of Γ M replace one by one.
  Buffer<double> term_;    ///< The latest coefficient of φ,
  Buffer<double> sum_;     ///< the sum of all so far,
  Buffer<double> extent_;  ///< and that of their absolute values.
};

}  // namespace hawkes_cumulants::detail

/// Solves a large state space on a panel that is far longer than its fastest response.
///
/// Each state is a polynomial that obeys its equation by the discontinuous Galerkin method. That
/// damps what the panel cannot resolve, however long it is. The decays are inverted
/// directly, and the coupling by GMRES.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "volterra/series_solver.hpp"

namespace hawkes_cumulants::detail {

/// For each decay, how a state follows its input on a panel of one length.
class GalerkinFilters {
 public:
  GalerkinFilters() = default;
  GalerkinFilters(std::span<const StateSpace::State> states, double length);

  /// Sets φ at the nodes from M. Without `start`, φ starts at 0.
  void apply(std::span<const Samples> moment, const double* start, std::span<Samples> phi) const;

 private:
  struct Filter {
    NodeMatrix from_input;  ///< [node of the input][node]
    Samples from_start;
  };

  std::span<const StateSpace::State> states_;
  std::vector<Filter> filters_;
  std::vector<std::uint32_t> filter_of_;  ///< For each state.
};

/// The workspace for solving one entry.
class ImplicitSolver {
 public:
  /// Returns false if the iteration fails.
  bool solve(const PanelProblem& problem, const GalerkinFilters& filters);

  /// How many doubles it keeps.
  static std::size_t workspace(std::size_t neurons, std::size_t states);

 private:
  void respond(std::span<const Samples> moment, const double* start, double* result);
  void guess(const double* start);
  bool find_moment(const double* start, double tolerance);

  const PanelProblem* problem_ = nullptr;
  const GalerkinFilters* filters_ = nullptr;
  std::vector<Samples> phi_;
  std::vector<Samples> moment_;
  std::vector<Samples> change_;
  std::vector<Samples> scratch_;
};

}  // namespace hawkes_cumulants::detail

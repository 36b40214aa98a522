/// The exact solution of a small state space over one panel, for a polynomial source, as a matrix.
#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "linalg/exponential.hpp"
#include "runtime/buffer.hpp"
#include "volterra/state_space.hpp"

namespace hawkes_cumulants::detail {

/// Maps the row (g at each neuron's nodes, φ at the start) to (Γ M at the nodes, φ at the end).
struct PanelOperator {
  Buffer<double> matrix;
  PreciseMatrix carry;          ///< exp(length · A), if the panel is long or half of a long one.
  std::vector<double> gains{};  ///< From |φ| at the start to the magnitude of Γ M at the end.
  double largest_term = 1;      ///< Of the series behind it, which rounds as that does.
  double growth = 0;            ///< The largest entry of that exponential.
};

/// Makes the operators of one system, and keeps them by length. None relies on eigenvectors.
class PanelOperators {
 public:
  explicit PanelOperators(const StateSpace& system);

  /// The reference holds until the next call.
  const PanelOperator& of_length(double length);

  [[nodiscard]] std::size_t samples() const { return samples_; }
  [[nodiscard]] std::size_t states() const { return states_; }
  /// The length of an operator's rows, padding included.
  [[nodiscard]] std::size_t width() const { return samples_ + stride_; }
  /// From |φ| to the magnitude of Γ M at the same time.
  [[nodiscard]] const std::vector<double>& gains() const { return gains_; }

  /// The norm of A.
  [[nodiscard]] double norm() const { return norm_; }

 private:
  PanelOperator& find(double length);
  [[nodiscard]] PanelOperator blank() const;
  PanelOperator by_series(double length);
  [[nodiscard]] PanelOperator by_doubling(const PanelOperator& half) const;
  void measure(PanelOperator& panel) const;
  void extend_powers(std::size_t terms);

  std::size_t neurons_;
  std::size_t samples_;
  std::size_t states_;
  std::size_t stride_;  ///< The number of states, padded.
  std::vector<StateSpace::State> inputs_;
  std::vector<double> gains_;
  PreciseMatrix system_;  ///< A.
  double norm_ = 0;

  /// With U = A / norm, the matrices (Uᵖ over C Uᵖ) for p from 0, one after another.
  std::vector<double> powers_;
  std::map<double, PanelOperator> known_;
};

}  // namespace hawkes_cumulants::detail

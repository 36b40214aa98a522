#pragma once

#include <cstddef>
#include <vector>

#include "quadrature/piecewise.hpp"

namespace hawkes_cumulants::detail::inference {

/// A sampled function, with its integral and with bounds on each piece.
class Curve {
 public:
  struct Piece {
    Samples values;
    Samples slopes;
    Samples means;  ///< From the piece's start to each node.
    double before;  ///< The integral over the earlier pieces.
    double low;     ///< It stays between these two,
    double high;
    double bend;  ///< and its second derivative within ± this over its squared length.

    [[nodiscard]] bool is_flat() const { return low == high; }
  };

  /// One component, with `origin` taken off its argument. Zeros at its end are dropped.
  Curve(const Piecewise& sampled, std::size_t component, double origin);

  [[nodiscard]] const std::vector<Piece>& pieces() const { return pieces_; }
  /// Where a piece starts. There is an edge after the last, past which the function is 0.
  [[nodiscard]] double edge(std::size_t piece) const { return edges_[piece]; }
  [[nodiscard]] double end() const { return edges_.back(); }
  /// How far along a piece x is, from 0 to 1.
  [[nodiscard]] double part(std::size_t piece, double x) const;

  /// Whether it is negative anywhere by more than the error of sampling.
  [[nodiscard]] bool dips() const { return dips_; }
  /// Whether it is constant between jumps.
  [[nodiscard]] bool is_stepwise() const { return is_stepwise_; }
  /// About the integral of its absolute value.
  [[nodiscard]] double bulk() const { return bulk_; }

  /// An x outside the edges counts as the nearest one.
  [[nodiscard]] double value(double x) const;
  /// Up to a time, of the copy that is moved to `start`. Its edges are then rounded as the times of
  /// crossings are, so that no sliver of a strong inhibition is left unclipped.
  [[nodiscard]] double integral(double start, double time) const;

 private:
  [[nodiscard]] std::size_t find(double time, double start) const;

  std::vector<double> edges_;
  std::vector<Piece> pieces_;
  double total_ = 0;
  double bulk_ = 0;
  bool dips_ = false;
  bool is_stepwise_ = true;
};

}  // namespace hawkes_cumulants::detail::inference

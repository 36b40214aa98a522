/// A piecewise polynomial w, against which the polynomials of any panel are integrated.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "quadrature/panel_rule.hpp"
#include "quadrature/time.hpp"

namespace hawkes_cumulants::detail {

/// On each piece, w is as good as 16 point masses at the nodes. So is a block of neighbouring
/// pieces, as far as any polynomial of a panel can tell. With a binary tree of such blocks, as in
/// the upward pass of a multipole method (Fong and Darve, 2009), an integral costs only the
/// logarithm of the pieces that it covers.
class WeightFunction {
 public:
  /// Rising edges, and samples as [piece][component]. It is 0 outside the edges.
  WeightFunction(std::vector<Time> edges, std::vector<Samples> samples, std::size_t width);

  [[nodiscard]] std::size_t width() const { return width_; }
  [[nodiscard]] std::size_t pieces() const { return edges_.empty() ? 0 : edges_.size() - 1; }
  [[nodiscard]] std::span<const Time> edges() const { return edges_; }
  [[nodiscard]] double length(std::size_t piece) const {
    return (edges_[piece + 1] - edges_[piece]).high;
  }
  [[nodiscard]] const Samples& values(std::size_t piece, std::size_t component) const {
    return samples_[piece * width_ + component];
  }
  /// The piece that holds a time; the first or the last if it is outside.
  [[nodiscard]] std::size_t find(Time time) const;

  /// Moves it later.
  void shift(Time by);

  /// The tree is worth its bytes if the same pieces are integrated over many times.
  [[nodiscard]] double tree_bytes() const;
  void build_tree();

  /// For a panel that runs backward from the time `to` for `length`, and for each component: sets
  /// the weights that give ∫ M w over [from, to] from M at the nodes, and those for abs(w).
  void weights(Time from, Time to, double length, std::span<Samples> plain,
               std::span<Samples> absolute) const;

 private:
  /// The masses of the pieces from `first` on, 2^level of them, as [plain, absolute][component]; or
  /// the values of just one.
  [[nodiscard]] const Samples* block(std::size_t first, std::size_t level) const;
  [[nodiscard]] std::size_t rows() const { return is_signed_ ? 2 * width_ : width_; }

  std::vector<Time> edges_;
  std::vector<Samples> samples_;
  std::size_t width_;
  bool is_signed_;                          ///< If not, the plain masses are the absolute ones too.
  std::vector<std::vector<Samples>> tree_;  ///< [level − 1][block][row]
};

/// The weights of WeightFunction::weights() for w = 1, on the first `part` of the panel.
Samples uniform_weights(double part, double length);

}  // namespace hawkes_cumulants::detail

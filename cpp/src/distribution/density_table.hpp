#pragma once

#include <cstddef>
#include <vector>

#include "distribution/measure.hpp"

namespace hawkes_cumulants::detail {

/// A law with a density and an atom at 0, between two knots. Within each cell the density is
/// linear, with the gentler of the slopes toward its neighbours. So it keeps its sign and its
/// jumps.
class DensityTable {
 public:
  /// The masses above the knots leave out the atom, and may count what lies past the last. `mass`
  /// is that of the whole law less its atom.
  DensityTable(Measure measure, double mass, double atom, bool is_signed = false);

  [[nodiscard]] const Measure& measure() const { return measure_; }

  [[nodiscard]] double cdf(double x) const { return (mass_ - above(x)) + (x >= 0 ? atom_ : 0); }
  [[nodiscard]] double sf(double x) const { return above(x) + (x < 0 ? atom_ : 0); }
  [[nodiscard]] double density(double x) const;
  [[nodiscard]] double ppf(double q) const;

 private:
  /// Cell k lies between the knots k − 1 and k.
  [[nodiscard]] std::size_t cell_of(double x) const;
  [[nodiscard]] double width(std::size_t cell) const {
    return measure_.knots[cell] - measure_.knots[cell - 1];
  }
  [[nodiscard]] double mass(std::size_t cell) const {
    return measure_.above[cell - 1] - measure_.above[cell];
  }
  [[nodiscard]] double above(double x) const;

  Measure measure_;
  double mass_;
  double atom_;
  bool is_signed_;
  std::vector<double> leans_;  ///< Half the rise of the density across a cell, times its width.
  std::vector<double> peaks_;  ///< The most that cdf has been, up to each knot.
};

}  // namespace hawkes_cumulants::detail

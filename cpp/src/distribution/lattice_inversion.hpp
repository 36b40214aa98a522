/// The probabilities of a sum of whole terms, by a discrete Fourier transform of exp(ψ).
#pragma once

#include <cstddef>
#include <vector>

#include "distribution/terms.hpp"

namespace hawkes_cumulants::detail {

/// The error allowed in each probability.
inline constexpr double kLatticeTolerance = 1e-12;
inline constexpr double kLatticeRtol = 3e-13;  ///< Of the sweeps.

/// The probabilities of x = step · (first + k).
struct Masses {
  double first = 0;
  std::vector<double> masses{1};
  double error = 0;  ///< Of each.
};

/// A window that misses no mass that a double could show.
Window lattice_window(const Cgf& cgf, const Terms& terms);

/// The whole law. Its errors are absolute, so that a small probability may have no digits.
Masses invert_whole(const Cgf& cgf, const Terms& terms, Window window);

/// That law, with its upper tail replaced by that of a tilted law, whose errors shrink as it does.
Masses with_sharp_tail(Masses law, const Cgf& cgf, const Terms& terms);

/// The first probabilities of a law with no negative term or weight, however wide it is: as many as
/// `size` points on a circle of radius below 1 give to `tolerance` (Abate and Whitt, Numerical
/// inversion of probability generating functions, 1992). Those below `first` are as good as 0.
Masses invert_head(const Cgf& cgf, const Terms& terms, std::size_t size, double tolerance);

/// Whether such a law may be far wider than `size` steps, and yet has a fair mass in that head.
bool suits_a_head(const Cgf& cgf, const Terms& terms, std::size_t size);

}  // namespace hawkes_cumulants::detail

/// The inversion of a law with a density, one scale at a time.
///
/// Old spikes add tiny terms, so the law has structure at every scale near 0. Let B_k be the law
/// under the cut a_k, an eighth of the one before; B_0 is the whole. From the finest scale up,
///
///     B_k = B_{k+1} + B_{k+1} ∗ J_k + R_k,
///
/// where J_k holds the odds of one term between the two cuts. The first two parts have the atom,
/// the pole at 0 and the jumps of the density. The rest R_k is smoother and lives on one scale, so
/// a short Fourier series gives it.
#pragma once

#include <memory>

#include "distribution/fourier_series.hpp"
#include "distribution/terms.hpp"

namespace hawkes_cumulants::detail {

struct Inversion {
  Measure measure;  ///< The law less its atom. It may ring by as much as the error.
  double atom;
  double error;
  /// For the upper tail: the rough part at the coarsest scale, and how far a series must go.
  std::shared_ptr<const RoughPart> rough;
  double least_frequency;
};

/// It aims at `tolerance`, and is of no use past `limit`. Terms below `resolution` are not told
/// apart.
Inversion invert_by_scales(const Cgf& cgf, const Terms& terms, double tolerance, double limit,
                           double resolution);

}  // namespace hawkes_cumulants::detail

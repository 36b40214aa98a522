#pragma once

#include "quadrature/remainder.hpp"
#include "quadrature/time.hpp"

namespace hawkes_cumulants::detail {

/// Times on a sweep's clock that lead to a pole or to the end of a heavy tail's samples: origin +
/// reach · ratioᵏ, for k from kRungs down to 0. Beyond the last of these, nothing is known.
struct Ladder {
  Time origin;
  double reach;  ///< Plus or minus a power of two, so that it adds to the origin exactly.
  double ratio;  ///< kRung at a pole, and its inverse in a tail.

  [[nodiscard]] bool is_of_tail() const { return ratio < 1; }
};

}  // namespace hawkes_cumulants::detail

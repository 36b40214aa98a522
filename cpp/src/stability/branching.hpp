#pragma once

#include <vector>

#include "hawkes_cumulants/result.hpp"
#include "model/model.hpp"

namespace hawkes_cumulants::detail {

/// The kernel's integral, whose entries may be infinite.
struct Branching {
  Weights matrix;
  std::vector<double> integrals;  ///< Of each channel's shape; 0 if it has no weights.

  // The relative errors of sampling custom shapes and laws: all, and that at the shapes' poles and
  // tails.
  double error = 0;
  double end_error = 0;
  bool has_endless_gain = false;  ///< Whether a neuron with targets has an infinite mean gain.

  [[nodiscard]] bool is_finite() const;

  /// Returns the result, or throws it in an AccuracyError if it magnifies the second too much.
  Result checked(Result result, double magnified) const;  // NOLINT(modernize-use-nodiscard)
  void check_ends(double magnified = 1) const { checked({}, magnified); }
};

Branching branching_of(const Network& network);

bool is_silent(const Weights& weights);

}  // namespace hawkes_cumulants::detail

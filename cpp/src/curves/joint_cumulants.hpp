/// The joint cumulants of all multisets of some observables, from which every statistic follows.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "combinatorics/multisets.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/result.hpp"
#include "model/model.hpp"
#include "recursion/table_plan.hpp"

namespace hawkes_cumulants::detail {

class Follower;

class JointCumulants {
 public:
  /// A model with marks is split into atoms here, unless it is already.
  JointCumulants(const Model& given, const Request& request, Job& job,
                 Follower* follower = nullptr);

  [[nodiscard]] const Multisets& sets() const { return plan_->sets; }
  [[nodiscard]] std::size_t points() const { return points_; }

  /// The cumulant of a multiset that was wanted.
  Integral& at(std::size_t set, std::size_t point) {
    return values_[point * plan_->integrands() + set - plan_->first];
  }

  /// What mix_over_drawn_mark() returned there, if the model is a cluster that draws its mark.
  [[nodiscard]] const std::vector<std::vector<double>>& tilted(std::size_t point) const {
    return tilted_[point];
  }

  /// Replaces each cumulant by the raw moment of the same multiset. All must have been wanted.
  void convert_to_moments();

  /// A result of this shape and one more axis, for the points, with no values yet.
  [[nodiscard]] Result blank(std::vector<std::size_t> shape) const;

  /// Copies a multiset's value at every point to one row of a result.
  void copy(std::size_t set, Result& result, std::size_t row);

  /// Returns the result, or throws it in an AccuracyError. Each point of a row meets the tolerance
  /// if its cumulants did, or if its error is within the tolerance of the row's
  /// largest value, or on a curve of `unit`.
  [[nodiscard]] Result finish(Result result, double unit = 0) const;

  [[nodiscard]] double sampling_error() const { return sampling_error_; }

 private:
  Job& job_;
  std::optional<TablePlan> plan_;
  std::size_t points_;
  std::vector<Integral> values_;  ///< [point][wanted multiset]
  std::vector<std::vector<std::vector<double>>> tilted_;
  double sampling_error_;  ///< The worst among the user's functions.
  bool rectified_;  ///< Whether a variance is negative, or a mean rate before the last observation.
  std::vector<ErrorEstimate> worst_;  ///< Of the cumulants at each point, if any missed.
};

}  // namespace hawkes_cumulants::detail

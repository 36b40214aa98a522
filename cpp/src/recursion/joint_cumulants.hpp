/// The joint cumulants of all multisets of some observables, from which every statistic follows.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "combinatorics/multisets.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/result.hpp"
#include "model/model.hpp"
#include "recursion/integrate.hpp"

namespace hawkes_cumulants::detail {

/// The multisets of up to `order` observables that hold the k-th at most limits[k] times.
/// Observables past the last limit are only checked, and lend their number of points.
struct Request {
  std::vector<const Observable*> observables;
  std::vector<std::size_t> limits;
  std::size_t order;
  bool highest_only;                  ///< Whether only those of that very order are wanted.
  std::vector<std::size_t> places{};  ///< From request_of(): each listed observable's, among these.
};

/// The request for one joint cumulant, or for all that its moment needs. Equal observables count as
/// one that is repeated.
Request request_of(const std::vector<Observable>& observables, bool highest_only);

class JointCumulants {
 public:
  JointCumulants(const Model& model, const Request& request, Job& job);

  [[nodiscard]] const Multisets& sets() const { return *sets_; }
  [[nodiscard]] std::size_t points() const { return points_; }

  /// The cumulant of a multiset that was wanted.
  Integral& at(std::size_t set, std::size_t point) {
    return integrals_.values[point * (sets_->size() - first_) + set - first_];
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

  [[nodiscard]] double sampling_error() const { return integrals_.sampling_error; }

 private:
  Job& job_;
  std::optional<Multisets> sets_;
  std::size_t first_ = 1;  ///< The first multiset that was wanted.
  std::size_t points_;
  Integrals integrals_;
  std::vector<ErrorEstimate> worst_;  ///< Of the cumulants at each point, if any missed.
};

}  // namespace hawkes_cumulants::detail

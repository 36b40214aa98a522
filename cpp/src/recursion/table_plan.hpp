/// What is asked of the recursion, and the kind of table that answers it.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "combinatorics/multisets.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "recursion/integrands.hpp"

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

/// What a table costs, from counts alone.
struct TableCost {
  std::string name;  ///< What a MemoryError calls the job.
  double bytes;      ///< Without the solver's and the results'.
  double result_bytes;
  double work;             ///< Multiplications on one panel, likewise.
  bool against_mean_rate;  ///< Whether it is a TensorTable.
};

struct TablePlan : TableCost {
  /// It reads only the request's counts. A job that is too large is refused at once.
  TablePlan(const Request& request, std::size_t neurons, std::size_t points, Job& job);

  [[nodiscard]] std::size_t entries() const { return against_mean_rate ? first : sets.size(); }
  [[nodiscard]] std::size_t integrands() const { return sets.size() - first; }
  [[nodiscard]] std::unique_ptr<Integrands> make(std::size_t neurons, Job& job) const;

  Multisets sets;
  std::size_t first;  ///< The multisets from this one on are wanted.
};

}  // namespace hawkes_cumulants::detail

#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::inference {

/// Cholesky's factor of some rows and columns of a positive semidefinite matrix. A column that
/// depends on the earlier ones is left out, as in the least squares of statistical packages.
class Cholesky {
 public:
  /// `matrix` is symmetric, with `size` rows. A column is dependent if elimination leaves no more
  /// than `tolerance` times its diagonal entry.
  Cholesky(std::span<const double> matrix, std::size_t size, std::span<const std::size_t> chosen,
           double tolerance, Job& job);

  [[nodiscard]] bool is_dependent(std::size_t k) const { return factor_[k * size_ + k] == 0; }

  /// Replaces b by a solution of A x = b, which is 0 for the dependent columns.
  void solve(std::span<double> values) const;

 private:
  std::size_t size_;
  std::vector<double> factor_;  ///< The upper triangle U, where A = Uᵀ U.
};

}  // namespace hawkes_cumulants::detail::inference

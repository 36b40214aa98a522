#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace hawkes_cumulants::detail {

/// Eigen's LU factors of a square matrix, with partial pivoting, kept to one translation unit.
class Lu {
 public:
  /// The matrix comes column by column.
  Lu(std::size_t size, std::vector<double> matrix);

  /// Replaces b by the solution of A x = b. It is not finite if A is singular.
  void solve(std::span<double> values) const;

 private:
  std::vector<double> factors_;
  std::vector<int> rows_;  ///< Where each row went.
};

}  // namespace hawkes_cumulants::detail

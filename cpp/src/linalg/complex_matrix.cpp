#include "linalg/complex_matrix.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <numbers>

namespace hawkes_cumulants::detail {

double invert(Eigen::MatrixXcd& matrix, Job& job) {
  const Eigen::PartialPivLU<Eigen::MatrixXcd> factors(matrix);
  const Eigen::Index size = matrix.rows();
  double angle = factors.permutationP().determinant() < 0 ? std::numbers::pi : 0;
  matrix.setZero();
  for (Eigen::Index k = 0; k < size; ++k) {
    matrix(factors.permutationP().indices()[k], k) = 1;
    angle += std::arg(factors.matrixLU()(k, k));
  }
  for (Eigen::Index first = 0; first < size; first += kPolledColumns) {
    if (first > 0) job.poll();
    auto columns = matrix.middleCols(first, std::min(kPolledColumns, size - first));
    factors.matrixLU().triangularView<Eigen::UnitLower>().solveInPlace(columns);
    factors.matrixLU().triangularView<Eigen::Upper>().solveInPlace(columns);
  }
  return angle;
}

Eigen::MatrixXcd product(const Eigen::Ref<const Eigen::MatrixXcd>& left,
                         const Eigen::MatrixXcd& right) {
  return left * right;
}

}  // namespace hawkes_cumulants::detail

#include "linalg/lu.hpp"

#include <Eigen/LU>
#include <utility>

namespace hawkes_cumulants::detail {

Lu::Lu(std::size_t size, std::vector<double> matrix) : factors_(std::move(matrix)) {
  const auto n = static_cast<Eigen::Index>(size);
  Eigen::Map<Eigen::MatrixXd> view(factors_.data(), n, n);
  const Eigen::PartialPivLU<Eigen::Ref<Eigen::MatrixXd>> in_place(view);
  const auto& rows = in_place.permutationP().indices();
  rows_.assign(rows.begin(), rows.end());
}

void Lu::solve(std::span<double> values) const {
  const auto n = static_cast<Eigen::Index>(rows_.size());
  const Eigen::Map<const Eigen::MatrixXd> factors(factors_.data(), n, n);
  Eigen::VectorXd x(n);
  for (std::size_t k = 0; k < rows_.size(); ++k) x[rows_[k]] = values[k];
  factors.triangularView<Eigen::UnitLower>().solveInPlace(x);
  factors.triangularView<Eigen::Upper>().solveInPlace(x);
  Eigen::Map<Eigen::VectorXd>(values.data(), n) = x;
}

}  // namespace hawkes_cumulants::detail

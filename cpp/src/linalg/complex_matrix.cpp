#include "linalg/complex_matrix.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <numbers>

#include "linalg/multiply.hpp"

namespace hawkes_cumulants::detail {
namespace {

/// Solves L U x = b for each column, by blocks, so that products do most of the work.
void substitute(const Eigen::MatrixXcd& factors, Eigen::Ref<Eigen::MatrixXcd> columns) {
  constexpr Eigen::Index kBlock = 16;
  const Eigen::Index size = factors.rows();
  for (Eigen::Index first = 0; first < size; first += kBlock) {
    const Eigen::Index count = std::min(kBlock, size - first);
    auto rows = columns.middleRows(first, count);
    if (first > 0) rows -= product(factors.block(first, 0, count, first), columns.topRows(first));
    factors.block(first, first, count, count).triangularView<Eigen::UnitLower>().solveInPlace(rows);
  }
  for (Eigen::Index end = size; end > 0; end -= kBlock) {
    const Eigen::Index count = std::min(kBlock, end);
    const Eigen::Index first = end - count;
    auto rows = columns.middleRows(first, count);
    if (end < size)
      rows -= product(factors.block(first, end, count, size - end), columns.bottomRows(size - end));
    factors.block(first, first, count, count).triangularView<Eigen::Upper>().solveInPlace(rows);
  }
}

}  // namespace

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
    substitute(factors.matrixLU(), columns);
  }
  return angle;
}

/// Transposed, it is Re(right) · left + i Im(right) · left: two real products, in which a column of
/// `left` is one row of real and imaginary parts. It is copied by strips that fit the cache.
Eigen::MatrixXcd product(const Eigen::Ref<const Eigen::MatrixXcd>& left,
                         const Eigen::Ref<const Eigen::MatrixXcd>& right) {
  constexpr Eigen::Index kStrip = 16;
  constexpr std::size_t kStride = padded(2 * kStrip);
  const auto parts = [](auto* values) { return reinterpret_cast<const double*>(values); };
  Eigen::MatrixXcd result(left.rows(), right.cols());
  Eigen::MatrixXcd strip = Eigen::MatrixXcd::Zero(kStrip, left.cols());
  std::array<Eigen::MatrixXcd, 2> sums;
  for (Eigen::Index first = 0; first < left.rows(); first += kStrip) {
    const Eigen::Index count = std::min(kStrip, left.rows() - first);
    strip.topRows(count) = left.middleRows(first, count);
    for (std::size_t part = 0; part < 2; ++part) {
      sums[part].resize(kStrip, right.cols());
      multiply({.rows = static_cast<std::size_t>(right.cols()),
                .inner = static_cast<std::size_t>(left.cols()),
                .columns = static_cast<std::size_t>(2 * count),
                .left = parts(right.data()) + part,
                .left_stride = static_cast<std::size_t>(2 * right.outerStride()),
                .right = parts(strip.data()),
                .right_stride = kStride,
                .result = reinterpret_cast<double*>(sums[part].data()),
                .result_stride = kStride,
                .left_step = 2});
    }
    auto rows = result.middleRows(first, count);
    rows.real() = sums[0].topRows(count).real() - sums[1].topRows(count).imag();
    rows.imag() = sums[0].topRows(count).imag() + sums[1].topRows(count).real();
  }
  return result;
}

}  // namespace hawkes_cumulants::detail

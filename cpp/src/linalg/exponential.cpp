#include "linalg/exponential.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <unsupported/Eigen/MatrixFunctions>

#include "runtime/numbers.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

/// Compensated dot products (Ogita, Rump and Oishi, 2005), a row at a time.
PreciseMatrix precise_product(const PreciseMatrix& left, const PreciseMatrix& right,
                              std::size_t size) {
  PreciseMatrix result(left.size());
  vectorised([&](auto) {
    for (std::size_t n = 0; n < left.size(); ++n) {
      const DoubleDouble a = left[n];
      if (std::abs(a.high) < kNegligible) continue;
      const DoubleDouble* terms = &right[n % size * size];
      DoubleDouble* sums = &result[n - n % size];
      for (std::size_t j = 0; j < size; ++j) {
        const DoubleDouble term = DoubleDouble::product(a.high, terms[j].high);
        const double low = sums[j].low + term.low + (a.high * terms[j].low + a.low * terms[j].high);
        sums[j] = DoubleDouble::sum(sums[j].high, term.high);
        sums[j].low += low;
      }
    }
  });
  for (DoubleDouble& sum : result) sum = DoubleDouble::sum(sum.high, sum.low);
  return result;
}

}  // namespace

/// exp(X) = I + X φ(X), where φ(X) is a corner of the exponential of [[X, I], [0, 0]] (Sidje,
/// 1998). Eigen finds that in doubles. Its error is multiplied by X, so it moves each eigenvalue by
/// a rounding of that eigenvalue's own size, however small that is.
///
/// X has a norm below 1, for which Eigen's solver does not pivot. Pivoting would leak rounding into
/// entries that are 0 or tiny, and an explosive part of the network would amplify it.
PreciseMatrix exponential(const PreciseMatrix& matrix, std::size_t size, double time) {
  const auto n = static_cast<Eigen::Index>(size);
  Eigen::MatrixXd augmented = Eigen::MatrixXd::Zero(2 * n, 2 * n);
  for (Eigen::Index k = 0; k < n * n; ++k) augmented(k / n, k % n) = time * matrix[k].high;
  const double norm = augmented.cwiseAbs().colwise().sum().maxCoeff();
  const int squarings = norm < 1 ? 0 : std::ilogb(norm) + 1;
  augmented *= std::ldexp(1.0, -squarings);
  for (Eigen::Index k = 0; k < n; ++k) augmented(k, n + k) = 1;
  const Eigen::MatrixXd whole = augmented.exp();

  PreciseMatrix scaled = matrix;
  PreciseMatrix phi(matrix.size());
  for (Eigen::Index k = 0; k < n * n; ++k) {
    scaled[k] = matrix[k] * std::ldexp(time, -squarings);
    phi[k] = whole(k / n, n + k % n);
  }
  PreciseMatrix result = precise_product(scaled, phi, size);
  for (std::size_t k = 0; k < size; ++k) result[k * (size + 1)] += 1;
  for (int k = 0; k < squarings; ++k) result = square(result, size);
  return result;
}

PreciseMatrix square(const PreciseMatrix& matrix, std::size_t size) {
  return precise_product(matrix, matrix, size);
}

}  // namespace hawkes_cumulants::detail

#include "linalg/exponential.hpp"

#include <Eigen/Core>
#include <cmath>
#include <unsupported/Eigen/MatrixFunctions>

namespace hawkes_cumulants::detail {
namespace {

// These functions commute with transposing, so the order of storage does not matter.
using Dense = Eigen::Matrix<long double, Eigen::Dynamic, Eigen::Dynamic>;

Eigen::Map<const Dense> view(const PreciseMatrix& matrix, std::size_t size) {
  return {matrix.data(), static_cast<Eigen::Index>(size), static_cast<Eigen::Index>(size)};
}

PreciseMatrix stored(const Dense& matrix) { return {matrix.data(), matrix.data() + matrix.size()}; }

}  // namespace

/// Eigen gets a matrix of norm below 1, for which its solver does not pivot. Pivoting would leak
/// rounding into entries that are 0 or tiny, and an explosive part of the network would amplify it.
PreciseMatrix exponential(const PreciseMatrix& matrix, std::size_t size, double time) {
  const long double norm = time * view(matrix, size).cwiseAbs().colwise().sum().maxCoeff();
  const int squarings = norm < 1 ? 0 : std::ilogb(norm) + 1;
  const Dense scaled = view(matrix, size) * static_cast<long double>(std::ldexp(time, -squarings));
  PreciseMatrix result = stored(scaled.exp());
  for (int k = 0; k < squarings; ++k) result = square(result, size);
  return result;
}

PreciseMatrix square(const PreciseMatrix& matrix, std::size_t size) {
  return stored(view(matrix, size) * view(matrix, size));
}

PreciseMatrix inverse(const PreciseMatrix& matrix, std::size_t size) {
  return stored(Dense(view(matrix, size)).partialPivLu().inverse());
}

}  // namespace hawkes_cumulants::detail

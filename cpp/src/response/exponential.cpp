#include "response/exponential.hpp"

#include <Eigen/Core>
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

PreciseMatrix exponential(const PreciseMatrix& matrix, std::size_t size, double time) {
  const Dense scaled = view(matrix, size) * static_cast<long double>(time);
  return stored(scaled.exp());
}

PreciseMatrix square(const PreciseMatrix& matrix, std::size_t size) {
  return stored(view(matrix, size) * view(matrix, size));
}

PreciseMatrix inverse(const PreciseMatrix& matrix, std::size_t size) {
  return stored(Dense(view(matrix, size)).partialPivLu().inverse());
}

}  // namespace hawkes_cumulants::detail

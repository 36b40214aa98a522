/// The one dense matrix product. Eigen's own would stay at the instructions of the oldest CPU.
#pragma once

#include <cstddef>

namespace hawkes_cumulants::detail {

/// The rows of a product's right factor, and of its result, are whole multiples of this long.
/// Its `columns` may leave that padding out, which is then written or not as the processor likes.
inline constexpr std::size_t kColumnBlock = 8;

/// A product sums so many terms at a time, so that a strip of the right factor stays in cache.
inline constexpr std::size_t kInnerBlock = 96;

constexpr std::size_t padded(std::size_t columns) {
  return (columns + kColumnBlock - 1) / kColumnBlock * kColumnBlock;
}

/// result = left · right, where left is rows × inner and right is inner × columns.
///
/// Each entry is summed in the order of the inner index, so its bits do not depend on the others.
struct Product {
  std::size_t rows;
  std::size_t inner;
  std::size_t columns;

  const double* left;
  std::size_t left_stride;
  const double* right;
  std::size_t right_stride;
  double* result;
  std::size_t result_stride;

  bool add = false;           ///< Whether to add to the result.
  std::size_t left_step = 1;  ///< From one entry of a left row to the next.
};

void multiply(const Product& product);

}  // namespace hawkes_cumulants::detail

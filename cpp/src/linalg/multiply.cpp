#include "linalg/multiply.hpp"

#include <algorithm>
#include <array>

#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kTileRows = 4;

/// A tile of the result, `Rows` by `Width` vectors, held in registers.
template <class S, std::size_t Rows, std::size_t Width>
[[gnu::always_inline]] inline void tile(const Product& p, std::size_t row, std::size_t column) {
  using Vector = typename S::Vector;
  Vector sums[Rows][Width];  // NOLINT(*-avoid-c-arrays): std::array drops the vector's attributes.
  double* result = p.result + row * p.result_stride + column;
#pragma GCC unroll 16
  for (std::size_t r = 0; r < Rows; ++r) {
#pragma GCC unroll 16
    for (std::size_t v = 0; v < Width; ++v) {
      sums[r][v] = p.add ? S::at(result + r * p.result_stride)[v] : Vector{};
    }
  }
  const double* left = p.left + row * p.left_stride;
  const double* right = p.right + column;
#pragma GCC unroll 4
  for (std::size_t k = 0; k < p.inner; ++k, left += p.left_step, right += p.right_stride) {
#pragma GCC unroll 16
    for (std::size_t r = 0; r < Rows; ++r) {
#pragma GCC unroll 16
      for (std::size_t v = 0; v < Width; ++v) {
        sums[r][v] += left[r * p.left_stride] * S::at(right)[v];
      }
    }
  }
#pragma GCC unroll 16
  for (std::size_t r = 0; r < Rows; ++r) {
#pragma GCC unroll 16
    for (std::size_t v = 0; v < Width; ++v) S::at(result + r * p.result_stride)[v] = sums[r][v];
  }
}

/// The widest tile that the registers hold: there are 32 with AVX-512, and otherwise 16.
template <class S>
constexpr std::size_t widest(std::size_t rows) {
  return (S::kLanes == 8 ? std::array{10U, 9U, 6U, 5U} : std::array{8U, 4U, 3U, 3U})[rows - 1];
}

/// The rows [from, to), `Rows` at a time, in strips from `column` on that narrow at the end.
template <class S, std::size_t Rows, std::size_t Width = widest<S>(Rows)>
[[gnu::always_inline]] inline void strips(const Product& p, std::size_t from, std::size_t to,
                                          std::size_t column = 0) {
  for (; column + Width * S::kLanes <= p.columns; column += Width * S::kLanes) {
    for (std::size_t row = from; row < to; row += Rows) tile<S, Rows, Width>(p, row, column);
  }
  if constexpr (Width > 1) strips<S, Rows, Width - 1>(p, from, to, column);
}

void multiply_block(const Product& product) {
  vectorised([&]<class S>(S) {
    Product p = product;  // A copy that the stores cannot alias.
    p.columns = (p.columns + S::kLanes - 1) / S::kLanes * S::kLanes;
    // Tiles of one or two rows are slow, so the last five or six are split more evenly.
    const std::size_t left = p.rows % kTileRows;
    const std::size_t last = left != 0 && left != 3 && p.rows > kTileRows ? left + kTileRows : left;
    const std::size_t whole = p.rows - last;
    const std::size_t threes = whole + last / 3 * 3;
    if (whole > 0) strips<S, kTileRows>(p, 0, whole);
    if (threes > whole) strips<S, 3>(p, whole, threes);
    if (p.rows - threes == 2) strips<S, 2>(p, threes, p.rows);
    if (p.rows - threes == 1) strips<S, 1>(p, threes, p.rows);
  });
}

}  // namespace

void multiply(const Product& product) {
  Product block = product;
  std::size_t done = 0;
  do {
    block.inner = std::min(kInnerBlock, product.inner - done);
    block.left = product.left + done * product.left_step;
    block.right = product.right + done * product.right_stride;
    multiply_block(block);
    block.add = true;
    done += block.inner;
  } while (done < product.inner);
}

}  // namespace hawkes_cumulants::detail

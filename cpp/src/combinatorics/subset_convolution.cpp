#include "combinatorics/subset_convolution.hpp"

#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kCachedBits = 7;  // Three arrays of this size fill the first cache.
constexpr std::size_t kGroup = 8;       // The subsets of three bits, which the registers hold.

/// The group of eight sums that starts at `set`: 27 products for each 16 loads. No partial sum
/// takes more than two of them in a row, so that the next never waits for the last.
template <class S>
[[gnu::always_inline]] inline void convolve_group(const SubsetConvolution& c, std::size_t set,
                                                  std::size_t lane) {
  typename S::Vector sums[kGroup][kGroup] = {};  // NOLINT(*-avoid-c-arrays)
  const auto partial = [](std::size_t s) { return s & (s - 1); };
  std::size_t part = 0;
  do {
    const Line* left = c.left + part;
    const Line* right = c.right + (set - part);
#pragma GCC unroll 8
    for (std::size_t j = 0; j < kGroup; ++j) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < kGroup; ++i) {
        if ((i & j) != 0) continue;
        sums[i | j][i & partial(i | j)] += *S::at(&left[i][lane]) * *S::at(&right[j][lane]);
      }
    }
    part = (part - set) & set;
  } while (part != 0);

#pragma GCC unroll 8
  for (std::size_t s = 0; s < kGroup; ++s) {
#pragma GCC unroll 8
    for (std::size_t i = 1; i < kGroup; ++i) {
      if ((i & partial(s)) == i) sums[s][0] += sums[s][i];
    }
    *S::at(&c.sum[set + s][lane]) += c.factor * sums[s][0];
  }
}

}  // namespace

/// Splits on the highest bit, which is in neither factor, or in one, until the parts fit the cache.
void convolve(const SubsetConvolution& convolution, std::size_t bits) {
  if (bits <= kCachedBits) {
    return vectorised([&]<class S>(S) {
      const SubsetConvolution c = convolution;  // A copy that the stores cannot alias.
      for (std::size_t set = 0; set < std::size_t{1} << bits; set += kGroup) {
        if ((set & c.nonzero) != set) continue;
        for (std::size_t lane = 0; lane < Line{}.size(); lane += S::kLanes) {
          convolve_group<S>(c, set, lane);
        }
      }
    });
  }
  const auto& [left, right, sum, factor, nonzero] = convolution;
  const std::size_t bit = std::size_t{1} << (bits - 1);
  convolve(convolution, bits - 1);
  if ((bit & nonzero) == 0) return;
  convolve({left, right + bit, sum + bit, factor, nonzero}, bits - 1);
  convolve({left + bit, right, sum + bit, factor, nonzero}, bits - 1);
}

}  // namespace hawkes_cumulants::detail

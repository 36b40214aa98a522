#include "combinatorics/subset_convolution.hpp"

#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kCachedBits = 8;  // Two factors of this size fill the first cache.
constexpr std::size_t kLineValues = Line{}.size();

/// GCC drops the calls of a function that only prefetches, unless it is inlined.
[[gnu::always_inline]] inline void prefetch_group(const Line* lines) {
  for (std::size_t s = 0; s < kGroup; ++s) __builtin_prefetch(lines + s);
}

/// Which of a sum's partial sums takes the product of left[i] and right[j], so that a product
/// seldom waits for the last. With the 32 registers of AVX-512, none takes more than two. Sixteen
/// leave room to split only the longest.
template <class S>
constexpr std::size_t partial_sum(std::size_t i, std::size_t j) {
  const std::size_t s = i | j;
  if (S::kLanes == 8) return i & s & (s - 1);
  return s == kGroup - 1 ? i & kGroup / 2 : 0;
}

/// The group of sums that starts at `set`: 27 products for each 16 loads. The left factor's groups
/// rise from 0 to `set`. A `stop` of `set` leaves that last one out, and one of 0 does not.
template <class S>
[[gnu::always_inline]] inline void convolve_lanes(const SubsetConvolution& c, std::size_t set,
                                                  std::size_t stop, std::size_t lane) {
  typename S::Vector sums[kGroup][kGroup] = {};  // NOLINT(*-avoid-c-arrays)
  std::size_t part = 0;
  do {
    const Line* left = c.left + part;
    const Line* right = c.right + (set - part);
    // Each half streams one factor past four values of the other, which stay in registers.
#pragma GCC unroll 16
    for (std::size_t n = 0; n < kGroup + kGroup / 2; ++n) {
#pragma GCC unroll 4
      for (std::size_t held = 0; held < kGroup / 2; ++held) {
        const std::size_t i = n < kGroup ? kGroup - 1 - n : held;
        const std::size_t j = n < kGroup ? held : 2 * kGroup - 1 - n;
        if ((i & j) != 0) continue;
        sums[i | j][partial_sum<S>(i, j)] += *S::at(&left[i][lane]) * *S::at(&right[j][lane]);
      }
    }
    part = (part - set) & set;
  } while (part != stop);

#pragma GCC unroll 8
  for (std::size_t s = 0; s < kGroup; ++s) {
#pragma GCC unroll 8
    for (std::size_t i = 1; i < kGroup; ++i) {
      if ((i & s) == i && partial_sum<S>(i, s - i) == i) sums[s][0] += sums[s][i];
    }
    double* const sum = &c.sum[set + s][lane];
    *S::at(sum) = c.add ? *S::at(sum) + c.factor * sums[s][0] : c.factor * sums[s][0];
  }
}

template <class S>
[[gnu::always_inline]] inline void convolve_group(const SubsetConvolution& c, std::size_t set,
                                                  std::size_t stop) {
  prefetch_group(c.sum + set);
#pragma GCC unroll 4
  for (std::size_t lane = 0; lane < kLineValues; lane += S::kLanes) {
    convolve_lanes<S>(c, set, stop, lane);
  }
}

}  // namespace

void convolve_earlier(const SubsetConvolution& convolution, std::span<const std::size_t> groups) {
  vectorised([&]<class S>(S) {
    const SubsetConvolution c = convolution;  // A copy that the stores cannot alias.
    for (const std::size_t set : groups) convolve_group<S>(c, set, set);
  });
}

/// Splits on the highest bit, which is in neither factor, or in one, until the parts fit the cache.
void convolve(const SubsetConvolution& convolution, std::size_t bits) {
  if (bits <= kCachedBits) {
    return vectorised([&]<class S>(S) {
      const SubsetConvolution c = convolution;
      for (std::size_t set = 0; set < std::size_t{1} << bits; set += kGroup) {
        if ((set & c.nonzero) != set) continue;
        if (set + kGroup < std::size_t{1} << bits) {
          prefetch_group(c.left + set + kGroup);
          prefetch_group(c.right + set + kGroup);
        }
        convolve_group<S>(c, set, 0);
      }
    });
  }
  const auto& [left, right, sum, factor, nonzero, add] = convolution;
  const std::size_t bit = std::size_t{1} << (bits - 1);
  convolve(convolution, bits - 1);
  if ((bit & nonzero) == 0) return;
  convolve({left, right + bit, sum + bit, factor, nonzero, add}, bits - 1);
  convolve({left + bit, right, sum + bit, factor, nonzero}, bits - 1);
}

}  // namespace hawkes_cumulants::detail

/// The inner loop of a high-order run, which takes nearly all of its time.
#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace hawkes_cumulants::detail {

/// One cache line of values, each of which is convolved by itself.
struct alignas(64) Line : std::array<double, 8> {};

/// sum[S] += factor · Σ left[T] · right[S∖T] over all T ⊆ S, where a subset is a pattern of bits.
struct SubsetConvolution {
  const Line* left;
  const Line* right;
  Line* sum;
  double factor;
  std::size_t nonzero;  ///< Both factors are 0 for a subset with any bit outside this mask.
  bool add = true;      ///< If not, the sums are set, except in groups that are all 0.
};

/// So many sums are made together: those that differ in the lowest three bits.
inline constexpr std::size_t kGroup = 8;

/// Convolves over the subsets of `bits` elements, at least 3, by 3^bits products. The transform
/// that needs only bits² · 2^bits would subtract large sums, and lose the small entries.
void convolve(const SubsetConvolution& convolution, std::size_t bits);

/// For a left factor that is found from the sums: adds to the groups that start at these subsets,
/// none of which is empty, all terms but those whose T is in the group itself.
void convolve_earlier(const SubsetConvolution& convolution, std::span<const std::size_t> groups);

}  // namespace hawkes_cumulants::detail

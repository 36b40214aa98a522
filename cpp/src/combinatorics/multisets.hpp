/// The keys of the memo: the multisets of a few observables, and their splits into two parts.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace hawkes_cumulants::detail {

/// One term of the sum over partitions by their first block: `ways` sets of the elements make up
/// the multiset `block` and hold the pivot, and each leaves the multiset `rest`.
struct Split {
  std::uint32_t block;
  std::uint32_t rest;
  double ways;
};

/// All multisets of up to `order` elements that hold element k at most limits[k] times. They are
/// numbered by size from the empty one, 0, so that element k alone is k + 1.
class Multisets {
 public:
  /// Every limit is at least 1. Throws std::overflow_error if the binomials are past double range.
  Multisets(std::vector<std::size_t> limits, std::size_t order);

  /// How many there would be, and about how many splits; either may be far too many.
  static double count(std::span<const std::size_t> limits, std::size_t order);
  static double count_splits(std::span<const std::size_t> limits, std::size_t order);

  [[nodiscard]] std::size_t size() const { return sets_.size(); }
  [[nodiscard]] std::size_t order() const { return starts_.size() - 2; }
  [[nodiscard]] std::span<const std::size_t> limits() const { return limits_; }

  /// The first multiset of this size, which may be order() + 1.
  [[nodiscard]] std::uint32_t first_of_size(std::size_t size) const { return starts_[size]; }

  /// A multiset's largest element, and what is left without one of it.
  [[nodiscard]] std::uint32_t pivot(std::size_t set) const { return sets_[set].pivot; }
  [[nodiscard]] std::uint32_t parent(std::size_t set) const { return sets_[set].parent; }

  /// The multiset with one more of an element, which must be among these.
  [[nodiscard]] std::uint32_t with(std::size_t set, std::size_t element) const {
    return with_[set * limits_.size() + element];
  }

  /// The splits of a multiset whose rest is not empty. They are kept in `workspace`.
  std::span<const Split> splits(std::size_t set, std::vector<Split>& workspace) const;

 private:
  struct Set {
    std::uint32_t parent;
    std::uint32_t pivot;
    std::uint32_t repeats;  ///< Of the pivot.
  };

  std::vector<std::size_t> limits_;
  std::vector<Set> sets_;
  std::vector<std::uint32_t> starts_;
  std::vector<std::uint32_t> with_;  ///< [set][element], for all but the largest sets.
  std::vector<double> binomials_;    ///< Pascal's triangle, row by row.
};

}  // namespace hawkes_cumulants::detail

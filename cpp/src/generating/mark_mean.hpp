/// The mean of exp(K) − 1 over a neuron's marks.
///
/// That is no polynomial in the mark, so no one rule serves. Each mean descends the tree of blocks
/// until a block's rule is good enough for its exponent, or the block too faint to matter.
#pragma once

#include <vector>

#include "generating/exponent.hpp"
#include "generating/mark_blocks.hpp"

namespace hawkes_cumulants::detail {

/// Threads may use it at once.
class MarkMean {
 public:
  MarkMean(MarkCells law, Job& job);
  MarkMean(const MarkMean&) = delete;
  MarkMean& operator=(const MarkMean&) = delete;

  [[nodiscard]] const MarkCells& law() const { return law_; }
  /// Whether the marks are so few that they are best summed as they are.
  [[nodiscard]] bool is_short() const { return !law_.are_panels() && law_.cells.size() == 1; }
  /// Whether E exp(a · variable) may be infinite at some a; or, for the gain, at every a > 0.
  [[nodiscard]] bool may_diverge() const;
  [[nodiscard]] bool has_heavy_gain() const;
  /// Whether the gain over its scale is always 1.
  [[nodiscard]] bool has_one_gain() const {
    return range(blocks_.back().from.size() - 1) == std::array{1.0, 1.0};
  }
  /// The extremes of a variable, in either order.
  [[nodiscard]] std::array<double, 2> range(std::size_t variable) const {
    return {blocks_.back().from[variable], blocks_.back().to[variable]};
  }

  /// Its size is infinite if it diverges. The tolerance is relative to E abs(exp(K) − 1).
  [[nodiscard]] MarkSum operator()(const Exponent& exponent, double tolerance) const;

  /// About the logarithm of the largest part of E abs(exp(K)).
  [[nodiscard]] double largest_part(const Exponent& exponent) const;

 private:
  void add(const MarkBlock& block, const Exponent& exponent, MarkSum& sum) const;

  MarkCells law_;
  std::vector<MarkBlock> blocks_;
};

}  // namespace hawkes_cumulants::detail

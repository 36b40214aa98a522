/// Set partitions and Bell polynomials, and moments to and from cumulants.
///
/// Lists start at order 1 and hold at most 1,000 finite numbers, or std::invalid_argument is
/// thrown. A result past double range throws std::overflow_error.
#pragma once

#include <cstddef>
#include <iterator>
#include <vector>

namespace hawkes_cumulants {

/// The partitions of {0, …, n − 1}, one at a time: `for (const auto& blocks : set_partitions(4))`.
/// It is an input range and its own iterator, and takes memory for one partition only.
class SetPartitions {
 public:
  /// Blocks of rising elements, in the order of their first elements.
  using value_type = std::vector<std::vector<std::size_t>>;
  using difference_type = std::ptrdiff_t;

  [[nodiscard]] SetPartitions begin() const { return *this; }
  [[nodiscard]] static std::default_sentinel_t end() { return {}; }

  const value_type& operator*() const { return blocks_; }
  SetPartitions& operator++();
  void operator++(int) { ++*this; }
  bool operator==(std::default_sentinel_t /*end*/) const { return finished_; }

 private:
  friend SetPartitions set_partitions(int n);
  explicit SetPartitions(std::size_t n);

  value_type blocks_;
  std::vector<std::size_t> block_of_;
  bool finished_ = false;
};

/// From the single block to the n singletons. The empty set has one partition, with no block.
SetPartitions set_partitions(int n);

/// The complete polynomial B_n(x_1, …, x_n), where n is values.size(): the sum, over the partitions
/// of n elements, of the product of x_(size of the block) over their blocks.
double bell_polynomial(const std::vector<double>& values);

/// The partial polynomial B_(n, k): the same sum over the partitions into k blocks.
double bell_polynomial(const std::vector<double>& values, int k);

/// The raw moments m_n = B_n(κ_1, …, κ_n).
std::vector<double> moments_from_cumulants(const std::vector<double>& cumulants);

/// The inverse. It cancels, so it magnifies the moments' errors where the mean dwarfs the spread.
std::vector<double> cumulants_from_moments(const std::vector<double>& moments);

}  // namespace hawkes_cumulants

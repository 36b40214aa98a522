#include "hawkes_cumulants/combinatorics.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {

SetPartitions set_partitions(int n) {
  constexpr int kMost = 1'000'000;
  detail::require(n >= 0 && n <= kMost, "n is ", n, ", but must lie between 0 and ", kMost);
  return SetPartitions(static_cast<std::size_t>(n));
}

SetPartitions::SetPartitions(std::size_t n) : blocks_(n > 0 ? 1 : 0), block_of_(n) {
  for (std::size_t element = 0; element < n; ++element) blocks_[0].push_back(element);
}

/// Counts like an odometer: the last element that can move to its next block does so, and all later
/// ones go back to the first. An element that opens its block has no next one.
SetPartitions& SetPartitions::operator++() {
  const std::size_t n = block_of_.size();
  for (std::size_t element = n; element-- > 0;) {
    const std::size_t block = block_of_[element];
    blocks_[block].pop_back();
    if (blocks_[block].empty()) {
      blocks_.pop_back();
      continue;
    }
    if (block + 1 == blocks_.size()) blocks_.emplace_back();
    for (std::size_t moved = element; moved < n; ++moved) {
      block_of_[moved] = moved == element ? block + 1 : 0;
      blocks_[block_of_[moved]].push_back(moved);
    }
    return *this;
  }
  block_of_.clear();
  finished_ = true;
  return *this;
}

}  // namespace hawkes_cumulants

#pragma once

#include <cstddef>
#include <iterator>
#include <span>
#include <vector>

namespace hawkes_cumulants::detail::sampling {

/// Rows of any lengths in one block of memory. A spike in a large network spends most of its time
/// waiting for the rows of its neuron, and these take fewer cache lines and pages than vectors do.
template <class T>
class Rows {
 public:
  Rows() = default;
  explicit Rows(std::vector<std::vector<T>> rows) {
    for (const auto& row : rows) starts_.push_back(starts_.back() + row.size());
    items_.reserve(starts_.back());
    for (auto& row : rows) std::move(row.begin(), row.end(), std::back_inserter(items_));
  }

  std::span<const T> operator[](std::size_t row) const {
    return {items_.data() + starts_[row], items_.data() + starts_[row + 1]};
  }

  /// Starts to load a row. GCC drops the calls of a function that only does that, unless inlined.
  [[gnu::always_inline]] void prefetch(std::size_t row) const {
    constexpr std::size_t kCacheLine = 64;
    const auto bytes = std::as_bytes((*this)[row]);
    for (std::size_t k = 0; k < bytes.size(); k += kCacheLine) __builtin_prefetch(&bytes[k]);
  }

 private:
  std::vector<std::size_t> starts_{0};
  std::vector<T> items_;
};

}  // namespace hawkes_cumulants::detail::sampling

#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>

namespace hawkes_cumulants::detail {

/// Room for values that will be written before they are read, aligned to a cache line. Unlike a
/// vector it is not cleared, which would cost a small job a tenth of its time.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(std::size_t size)
      : bytes_(std::make_unique_for_overwrite<std::byte[]>(size * sizeof(T) + kLine)), size_(size) {
    void* start = bytes_.get();
    std::size_t room = size * sizeof(T) + kLine;
    data_ = static_cast<T*>(std::align(kLine, size * sizeof(T), start, room));
  }

  /// Makes room for at least `size` values. It may lose those that it held.
  void reserve(std::size_t size) {
    if (size > size_) *this = Buffer(size);
  }
  void clear() { std::fill_n(data_, size_, T{}); }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] T* data() const { return data_; }
  T& operator[](std::size_t k) const { return data_[k]; }

 private:
  static constexpr std::size_t kLine = 64;

  std::unique_ptr<std::byte[]> bytes_;  // NOLINT(*-avoid-c-arrays)
  std::size_t size_ = 0;
  T* data_ = nullptr;
};

}  // namespace hawkes_cumulants::detail

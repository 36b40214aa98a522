#pragma once

#include <memory>
#include <mutex>
#include <type_traits>
#include <utility>
#include <vector>

namespace hawkes_cumulants::detail {

/// Objects that threads take turns to work in, so that each is set up once and not for each task.
template <class T>
class Pool {
 public:
  void add(std::unique_ptr<T> spare) {
    const std::scoped_lock lock(mutex_);
    idle_.push_back(std::move(spare));
  }

  /// Calls task(object) with one that no other thread holds: a new one if none is idle. Of a type
  /// with no default, one for each thread must have been added.
  template <class Task>
  void use(const Task& task) {
    const auto give_back = [this](T* used) { add(std::unique_ptr<T>(used)); };
    const std::unique_ptr<T, decltype(give_back)> spare(take().release(), give_back);
    task(*spare);
  }

 private:
  std::unique_ptr<T> take() {
    const std::scoped_lock lock(mutex_);
    if constexpr (std::is_default_constructible_v<T>) {
      if (idle_.empty()) return std::make_unique<T>();
    }
    std::unique_ptr<T> spare = std::move(idle_.back());
    idle_.pop_back();
    return spare;
  }

  std::mutex mutex_;
  std::vector<std::unique_ptr<T>> idle_;
};

}  // namespace hawkes_cumulants::detail

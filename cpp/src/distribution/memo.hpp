/// What a law computes when it is first asked for, and keeps.
///
/// Threads may ask at once. No lock is held while computing, so each can be interrupted, and two
/// may compute the same value. That depends on its place alone, so either will do.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <utility>

namespace hawkes_cumulants::detail {

/// A value for each key. References to them last as long as it does.
template <class Key, class Value>
class Memo {
 public:
  template <class Make>
  const Value& operator()(const Key& key, const Make& make) const {
    std::unique_lock lock(mutex_);
    if (const auto known = values_.find(key); known != values_.end()) return known->second;
    lock.unlock();
    Value value = make();
    lock.lock();
    return values_.emplace(key, std::move(value)).first->second;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::map<Key, Value> values_;
};

/// A single value.
template <class Value>
class Lazy {
 public:
  Lazy() = default;
  Lazy(const Lazy&) = delete;
  Lazy& operator=(const Lazy&) = delete;
  ~Lazy() { delete value_.load(); }

  template <class Make>
  const Value& operator()(const Make& make) const {
    const Value* known = value_;
    if (known != nullptr) return *known;
    // NOLINTNEXTLINE(modernize-make-unique): a value need not be movable.
    std::unique_ptr<const Value> made(new Value(make()));
    return value_.compare_exchange_strong(known, made.get()) ? *made.release() : *known;
  }

 private:
  mutable std::atomic<const Value*> value_ = nullptr;
};

/// A sequence in which each value is made from the one before.
template <class Value>
class Chain {
 public:
  explicit Chain(Value first) : value_(std::move(first)) {}

  /// The first value that is `wanted`.
  template <class Wanted, class Next>
  const Value& find(const Wanted& wanted, const Next& next) const {
    const Chain* link = this;
    while (!wanted(link->value_)) link = &link->rest_([&] { return Chain(next(link->value_)); });
    return link->value_;
  }

 private:
  Value value_;
  Lazy<Chain> rest_;
};

}  // namespace hawkes_cumulants::detail

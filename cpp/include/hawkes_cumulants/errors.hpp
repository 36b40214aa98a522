/// Bad input throws std::invalid_argument, and a value past double range std::overflow_error.
/// The library's other errors are below.
#pragma once

#include <memory>
#include <new>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/result.hpp"

namespace hawkes_cumulants {

/// A long-run quantity was asked of an unstable model.
class UnstableError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// The tolerance was not met.
class AccuracyError : public std::runtime_error {
 public:
  AccuracyError(const std::string& message, Result best)
      : std::runtime_error(message), best_(std::make_shared<const Result>(std::move(best))) {}

  /// The best values found, with their errors. It is empty if the job did not get that far.
  [[nodiscard]] const Result& best() const noexcept { return *best_; }

 private:
  std::shared_ptr<const Result> best_;
};

/// The job needs more memory than it is allowed.
class MemoryError : public std::bad_alloc {
 public:
  explicit MemoryError(std::string message)
      : message_(std::make_shared<const std::string>(std::move(message))) {}
  [[nodiscard]] const char* what() const noexcept override { return message_->c_str(); }

 private:
  std::shared_ptr<const std::string> message_;
};

namespace detail {
/// Throws MemoryError, saying that `what` needs `bytes`, if a job would not be allowed so many.
void require_memory(double bytes, std::string_view what, const Options& options);
}  // namespace detail

/// The job's stop token asked it to end.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("the computation was cancelled") {}
};

}  // namespace hawkes_cumulants

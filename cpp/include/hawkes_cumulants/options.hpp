#pragma once

#include <cstddef>
#include <functional>
#include <stop_token>

namespace hawkes_cumulants {

/// How to compute: the last argument of every computing function.
struct Options {
  /// The relative error allowed. It is met, or AccuracyError is thrown.
  double rtol = 1e-10;

  /// The most threads to use, the caller's included; 0 means the usable cores. Small jobs stay on
  /// one. Results have the same bits for any number.
  int threads = 0;

  /// Given the fraction done, on the calling thread only, about twenty times a second. A job that
  /// ends sooner never calls it. Whatever it throws ends the job and reaches the caller.
  std::function<void(double)> progress{};

  /// A stop request ends the job with Cancelled.
  std::stop_token stop_token{};

  /// The most bytes that the job may allocate; 0 means most of what the process may use.
  std::size_t max_memory = 0;
};

}  // namespace hawkes_cumulants

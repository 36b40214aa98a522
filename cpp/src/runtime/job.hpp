#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <string_view>
#include <thread>

#include "hawkes_cumulants/options.hpp"

namespace hawkes_cumulants::detail {

/// One call into the library: its checked options, its threads, its progress and its memory limit.
/// Threads start on first use and end with the job, so nothing outlives a call or minds a fork.
class Job {
 public:
  explicit Job(const Options& options);
  ~Job();
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;

  [[nodiscard]] double rtol() const { return options_.rtol; }
  [[nodiscard]] bool reports_progress() const { return static_cast<bool>(options_.progress); }
  [[nodiscard]] std::size_t threads();

  /// Throws if the job must end, and reports progress when that is due. Any of the job's threads
  /// may call it; long loops do so every few milliseconds. It costs one reading of the clock.
  void poll();

  /// Says how much of the current stage is done, and polls. Ignored inside parallel_for.
  void advance(double fraction);

  /// While it lives, advance(0 … 1) covers only this part of the enclosing stage.
  class Stage {
   public:
    Stage(Job& job, double from, double to);
    ~Stage();
    Stage(const Stage&) = delete;
    Stage& operator=(const Stage&) = delete;

   private:
    Job* job_;  ///< Null inside parallel_for.
    double outer_start_ = 0;
    double outer_width_ = 0;
  };

  /// Calls task(0) to task(count − 1), each once, and rethrows the first error. `work` is about how
  /// many multiplications they take in all: small loops, and nested ones, stay on their thread.
  /// With `reports`, finished tasks advance the progress.
  void parallel_for(std::size_t count, double work, const std::function<void(std::size_t)>& task,
                    bool reports = false);

  /// Whether so many multiplications outweigh waking a thread.
  static bool is_worth_threads(double work) { return work >= 4e6; }

  /// The most bytes that the job may allocate.
  [[nodiscard]] double memory_limit();

  /// Throws MemoryError, saying that `what` needs `bytes`, if that is over the limit.
  void require_memory(double bytes, std::string_view what);

 private:
  class Threads;
  using Clock = std::chrono::steady_clock;

  [[nodiscard]] bool leads() const { return std::this_thread::get_id() == caller_ && !parallel_; }

  const Options& options_;
  const std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point reported_ = Clock::now();
  double stage_start_ = 0;
  double stage_width_ = 1;
  double done_ = 0;
  bool parallel_ = false;
  std::atomic<bool> failed_ = false;
  std::atomic<std::size_t> threads_ = 0;
  std::atomic<double> memory_limit_ = 0;
  std::unique_ptr<Threads> workers_;
};

}  // namespace hawkes_cumulants::detail

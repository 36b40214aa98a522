#include "runtime/job.hpp"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <vector>

#ifdef __linux__
#include <sched.h>
#endif

#include "hawkes_cumulants/errors.hpp"
#include "runtime/memory.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr auto kReportEvery = std::chrono::milliseconds(50);
constexpr double kAlwaysFits = 16 << 20;  // Bytes too few to ask the system about.
constexpr std::size_t kMostThreads = 1024;

std::size_t usable_cores() {
#ifdef __linux__
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) {
    return static_cast<std::size_t>(CPU_COUNT(&cores));
  }
#endif
  return std::max(1U, std::thread::hardware_concurrency());
}

}  // namespace

/// Threads that sleep until they are all given one function, which must not throw.
class Job::Threads {
 public:
  explicit Threads(std::size_t workers) {
    threads_.reserve(workers);
    try {
      while (threads_.size() < workers) threads_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads will do.
    }
  }

  ~Threads() {
    start(nullptr);
    for (auto& thread : threads_) thread.join();
  }

  void start(const std::function<void()>* work) {
    const std::scoped_lock lock(mutex_);
    work_ = work;
    busy_ = threads_.size();
    ++round_;
    started_.notify_all();
  }

  /// Waits a short while, and says whether all have finished.
  bool finished() {
    std::unique_lock lock(mutex_);
    return finished_.wait_for(lock, kReportEvery, [this] { return busy_ == 0; });
  }

 private:
  void serve() {
    std::unique_lock lock(mutex_);
    for (std::size_t served = 0;; ++served) {
      started_.wait(lock, [&] { return round_ > served; });
      const auto* work = work_;
      if (work == nullptr) return;
      lock.unlock();
      (*work)();
      lock.lock();
      if (--busy_ == 0) finished_.notify_one();
    }
  }

  std::mutex mutex_;
  std::condition_variable started_;
  std::condition_variable finished_;
  const std::function<void()>* work_ = nullptr;
  std::size_t round_ = 0;
  std::size_t busy_ = 0;
  std::vector<std::thread> threads_;
};

Job::Job(const Options& options) : options_(options) {
  require(options.rtol > 0 && options.rtol < 1, "rtol is ", options.rtol,
          ", but must lie between 0 and 1; 1e-4 to 1e-12 is the range that can be relied on");
  require(options.threads >= 0, "threads is ", options.threads, ", but must not be negative");
  poll();
}

Job::~Job() = default;

std::size_t Job::threads() {
  if (threads_ == 0) {
    const auto asked = static_cast<std::size_t>(options_.threads);
    threads_ = std::min(asked > 0 ? asked : usable_cores(), kMostThreads);
  }
  return threads_;
}

void Job::poll() {
  if (failed_ || options_.stop_token.stop_requested()) throw Cancelled();
  if (!options_.progress || std::this_thread::get_id() != caller_) return;
  if (Clock::now() - reported_ < kReportEvery) return;
  options_.progress(done_);
  reported_ = Clock::now();
}

void Job::advance(double fraction) {
  if (leads()) done_ = std::clamp(stage_start_ + stage_width_ * fraction, done_, 1.0);
  poll();
}

Job::Stage::Stage(Job& job, double from, double to) : job_(job.leads() ? &job : nullptr) {
  if (job_ == nullptr) return;
  outer_start_ = job.stage_start_;
  outer_width_ = job.stage_width_;
  job.stage_start_ += from * outer_width_;
  job.stage_width_ *= to - from;
}

Job::Stage::~Stage() {
  if (job_ == nullptr) return;
  job_->stage_start_ = outer_start_;
  job_->stage_width_ = outer_width_;
}

void Job::parallel_for(std::size_t count, double work, const std::function<void(std::size_t)>& task,
                       bool reports) {
  const auto share = [&](std::size_t k) {
    return static_cast<double>(k) / static_cast<double>(count);
  };
  const bool small = !is_worth_threads(work);
  if (small || count < 2 || !leads() || threads() == 1) {
    for (std::size_t k = 0; k < count; ++k) {
      if (reports) {
        const Stage stage(*this, share(k), share(k + 1));
        advance(0);
        task(k);
      } else {
        if (!small) poll();
        task(k);
      }
    }
    return;
  }

  std::atomic<std::size_t> next = 0;
  std::exception_ptr first_error;
  const auto guarded = [&](const auto& action) {
    try {
      action();
    } catch (...) {
      if (!failed_.exchange(true)) first_error = std::current_exception();
    }
  };
  const std::function<void()> take_tasks = [&] {
    guarded([&] {
      for (std::size_t k = next++; k < count; k = next++) {
        if (reports && std::this_thread::get_id() == caller_) {
          done_ = std::max(done_, stage_start_ + stage_width_ * share(k));
        }
        poll();
        task(k);
      }
    });
  };

  if (!workers_) workers_ = std::make_unique<Threads>(threads() - 1);
  parallel_ = true;
  workers_->start(&take_tasks);
  take_tasks();
  while (!workers_->finished()) guarded([this] { poll(); });
  parallel_ = false;
  failed_ = false;
  if (first_error) std::rethrow_exception(first_error);
}

double Job::memory_limit() {
  if (options_.max_memory > 0) return static_cast<double>(options_.max_memory);
  if (memory_limit_ == 0) memory_limit_ = std::max(0.85 * available_memory(), kAlwaysFits);
  return memory_limit_;
}

void Job::require_memory(double bytes, std::string_view what) {
  if (options_.max_memory == 0 && bytes <= kAlwaysFits) return;
  if (bytes <= memory_limit()) return;
  throw MemoryError(message(what, " needs ", bytes_text(bytes), " of memory, but ",
                            bytes_text(memory_limit()), " is allowed",
                            options_.max_memory > 0 ? " by max_memory" : " to this process"));
}

void require_memory(double bytes, std::string_view what, const Options& options) {
  Job(options).require_memory(bytes, what);
}

}  // namespace hawkes_cumulants::detail

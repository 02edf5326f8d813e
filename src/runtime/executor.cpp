#include "runtime/executor.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <exception>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#ifndef _WIN32
#include <unistd.h>
#endif
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "runtime/scratch.h"
#include "runtime/threading_library.h"

namespace scrcd {

namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kSlice{100};

#ifdef _WIN32
bool in_forked_child() { return false; }
#else
const pid_t kLoadingProcess = getpid();
bool in_forked_child() { return getpid() != kLoadingProcess; }
#endif

// Products of tiny kernel entries go subnormal, which is very slow on x86.
class FlushSubnormals {
#ifdef __x86_64__
 public:
  FlushSubnormals() { _mm_setcsr(saved_ | kFlushResults | kFlushInputs); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned kFlushResults = 0x8000;
  static constexpr unsigned kFlushInputs = 0x0040;
  unsigned saved_ = _mm_getcsr();
#endif
};

#if RCPP_PARALLEL_USE_TBB
std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

// parallelFor() makes a TBB arena in each call. On a busy machine they are made
// faster than they are reclaimed, until every call takes milliseconds; so one
// is kept instead. It is never destroyed, since TBB may be gone by then.
void run_in_arena(RcppParallel::Worker& worker, int threads) {
  static auto* arenas = new std::map<int, tbb::task_arena>;
  // Tasks keep tiles on the stack.
  constexpr long long kLeastStack = 1 << 20;
  const long long asked =
      std::strtoll(variable("RCPP_PARALLEL_STACK_SIZE").c_str(), nullptr, 10);
  std::optional<tbb::global_control> stack;
  if (asked > 0) {
    stack.emplace(tbb::global_control::thread_stack_size,
                  std::max(asked, kLeastStack));
  }
  arenas->try_emplace(threads, threads).first->second.execute([&] {
    tbb::parallel_for(0, threads, [&](int k) { worker(k, k + 1); });
  });
}
#endif

void run_on_threads(RcppParallel::Worker& worker, int threads) {
#if RCPP_PARALLEL_USE_TBB
  if (variable("RCPP_PARALLEL_BACKEND") != "tinythread") {
    run_in_arena(worker, threads);
    return;
  }
#endif
  RcppParallel::ttParallelFor(0, threads, worker);
}

// Hands out tasks until a slice of time ends, so that the caller can poll.
class TaskQueue : public RcppParallel::Worker {
 public:
  TaskQueue(Index count, const std::function<void(Index)>& task)
      : count_(count), task_(task) {}

  bool empty() const { return next_ >= count_; }

  void run_slice(int threads) {
    deadline_ = Clock::now() + kSlice;
    if (threads > 1) {
      run_on_threads(*this, threads);
    } else {
      (*this)(0, 1);
    }
    if (failure_) {
      std::rethrow_exception(failure_);
    }
  }

  void operator()(std::size_t /*begin*/, std::size_t /*end*/) override {
    [[maybe_unused]] const FlushSubnormals flush;
    try {
      for (Index task = next_++; task < count_; task = next_++) {
        task_(task);
        if (task + 1 < count_ && Clock::now() > deadline_) {
          break;
        }
      }
    } catch (...) {
      const std::lock_guard<std::mutex> lock(mutex_);
      failure_ = std::current_exception();
      next_ = count_;
    }
  }

 private:
  Index count_;
  const std::function<void(Index)>& task_;
  std::atomic<Index> next_{0};
  Clock::time_point deadline_;
  std::mutex mutex_;
  std::exception_ptr failure_;
};

}  // namespace

// TBB's threads do not survive fork(), so a forked child runs serially.
Executor::Executor(const simd::Loops& loops, int threads,
                   std::function<void()> poll)
    : loops_(&loops),
      caller_(std::make_shared<Caller>(Caller{
          threads > 1 && !in_forked_child() ? threads : 1, std::move(poll)})),
      scratch_(std::make_shared<ScratchPool>()) {}

Executor::Executor(const simd::Loops& loops,
                   std::shared_ptr<ScratchPool> scratch)
    : loops_(&loops), scratch_(std::move(scratch)) {}

void Executor::poll() const {
  if (caller_ && caller_->poll) {
    caller_->poll();
  }
}

void Executor::follow(const Executor* other) const {
  *caller_ = other != nullptr ? *other->caller_ : Caller{};
}

void Executor::for_each(Index count,
                        const std::function<void(Index)>& task) const {
  TaskQueue queue(count, task);
  while (!queue.empty()) {
    queue.run_slice(count > 1 ? threads() : 1);
    poll();
  }
}

void Executor::for_chunks(Index count, Index chunk,
                          const std::function<void(Index, Index)>& task) const {
  for_each((count + chunk - 1) / chunk, [&](Index piece) {
    const Index first = piece * chunk;
    task(first, std::min(chunk, count - first));
  });
}

}  // namespace scrcd

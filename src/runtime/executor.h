#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "simd/loops.h"

namespace scrcd {

class ScratchPool;

// Where work runs: the threads, the instruction set, and the hook that may
// cancel it. Callers cut work into tasks by its size alone, and no two tasks
// write one place, so results do not depend on the number of threads.
class Executor {
 public:
  using Index = std::ptrdiff_t;

  // `poll` runs on the calling thread only, and throws to cancel.
  Executor(const simd::Loops& loops, int threads, std::function<void()> poll);

  const simd::Loops& loops() const { return *loops_; }
  int threads() const { return caller_ ? caller_->threads : 1; }
  void poll() const;
  // For what outlives a call: this executor and all its copies take the threads
  // and the hook of the `other`, or with null run serially and never cancel.
  void follow(const Executor* other) const;
  // Shared by all copies of an executor.
  ScratchPool& scratch() const { return *scratch_; }

  // The executor for use inside a task.
  Executor serial() const { return {*loops_, scratch_}; }

  // Runs task(0), ..., task(count - 1), polling every few milliseconds. A
  // single task runs on the calling thread.
  void for_each(Index count, const std::function<void(Index)>& task) const;

  // Runs task(first, size) over 0, ..., count - 1 in pieces of `chunk`.
  void for_chunks(Index count, Index chunk,
                  const std::function<void(Index, Index)>& task) const;

 private:
  struct Caller {
    int threads = 1;
    std::function<void()> poll;
  };

  Executor(const simd::Loops& loops, std::shared_ptr<ScratchPool> scratch);

  const simd::Loops* loops_;
  std::shared_ptr<Caller> caller_;  // null inside a task
  std::shared_ptr<ScratchPool> scratch_;
};

}  // namespace scrcd

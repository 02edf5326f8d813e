#pragma once

#include <cstddef>
#include <list>
#include <mutex>

#include "runtime/memory.h"

namespace scrcd {

// Lends out blocks of one size to any thread, and keeps those that come back.
// The allocator would return them to the system, and faulting their pages in
// again costs as much as a small product.
class ScratchPool {
 public:
  static constexpr Index kBytes = Index{1} << 22U;

  class Loan {
   public:
    explicit Loan(ScratchPool& pool);
    Loan(const Loan&) = delete;
    Loan& operator=(const Loan&) = delete;
    ~Loan();

    template <typename Real>
    Real* data() const {
      return static_cast<Real*>(static_cast<void*>(block_.front().data()));
    }

   private:
    ScratchPool& pool_;
    std::list<Buffer<std::byte>> block_;
  };

 private:
  std::mutex mutex_;
  // Blocks move between lists without an allocation that could fail.
  std::list<Buffer<std::byte>> free_;
};

}  // namespace scrcd

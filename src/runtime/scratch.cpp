#include "runtime/scratch.h"

namespace scrcd {

ScratchPool::Loan::Loan(ScratchPool& pool) : pool_(pool) {
  const std::lock_guard<std::mutex> lock(pool_.mutex_);
  if (pool_.free_.empty()) {
    block_.emplace_back(kBytes);
  } else {
    block_.splice(block_.end(), pool_.free_, pool_.free_.begin());
  }
}

ScratchPool::Loan::~Loan() {
  const std::lock_guard<std::mutex> lock(pool_.mutex_);
  pool_.free_.splice(pool_.free_.begin(), block_);
}

}  // namespace scrcd

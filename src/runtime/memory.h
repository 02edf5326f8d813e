#pragma once

#include <memory>

#include "runtime/types.h"

namespace scrcd {

// Uninitialised numbers that start on a cache line.
template <typename Real>
class Buffer {
 public:
  explicit Buffer(Index size = 0)
      : storage_(new Real[size + kCacheLine / sizeof(Real)]) {
    void* start = storage_.get();
    const std::size_t bytes = size * sizeof(Real);
    std::size_t space = bytes + kCacheLine;
    data_ = static_cast<Real*>(std::align(kCacheLine, bytes, start, space));
  }
  Real* data() const { return data_; }

 private:
  static constexpr std::size_t kCacheLine = 64;
  std::unique_ptr<Real[]> storage_;
  Real* data_;
};

// An uninitialised matrix, on huge pages where the system offers them. Pages
// that are never written cost no memory.
Matrix large_matrix(Index rows, Index cols);
FloatMatrix large_float_matrix(Index rows, Index cols);

// glibc keeps freed blocks of up to 32 MB, which other threads cannot use.
void return_freed_memory();

}  // namespace scrcd

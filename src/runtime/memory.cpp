#include "runtime/memory.h"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace scrcd {

namespace {

constexpr std::size_t kCacheLine = 64;

// Faulting in small pages one by one costs more than filling them.
void prefer_huge_pages([[maybe_unused]] void* start,
                       [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{1} << 21U;
  if (std::align(kHugePage, kHugePage, start, bytes) != nullptr) {
    madvise(start, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
#endif
}

}  // namespace

Buffer::Buffer(Index size)
    : storage_(new double[size + kCacheLine / sizeof(double)]) {
  void* start = storage_.get();
  const std::size_t bytes = size * sizeof(double);
  std::size_t space = bytes + kCacheLine;
  data_ = static_cast<double*>(std::align(kCacheLine, bytes, start, space));
}

Matrix large_matrix(Index rows, Index cols) {
  Matrix matrix(rows, cols);
  prefer_huge_pages(matrix.data(), matrix.size() * sizeof(double));
  return matrix;
}

}  // namespace scrcd

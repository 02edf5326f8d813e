#pragma once

#include <memory>

#include "runtime/types.h"

namespace scrcd {

// Uninitialised doubles that start on a cache line.
class Buffer {
 public:
  explicit Buffer(Index size = 0);
  double* data() const { return data_; }

 private:
  std::unique_ptr<double[]> storage_;
  double* data_;
};

// An uninitialised matrix, on huge pages where the system offers them. Pages
// that are never written cost no memory.
Matrix large_matrix(Index rows, Index cols);

}  // namespace scrcd

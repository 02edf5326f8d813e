#pragma once

#include <vector>

#include "kernels/warp.h"
#include "runtime/executor.h"

namespace scrcd {

// The change of coordinates inside a learned kernel. Some features are warped,
// each is multiplied by its scale, and some are then mixed by a matrix.
struct Metric {
  Indices warped;
  std::vector<Warp> warps;
  Vector scales;
  Indices mixed;
  Matrix mixing;
  Indices matched;  // as in KernelSettings; neither warped nor mixed

  // Both work in place, on one point in each row.
  void warp_and_scale(MatrixRef x) const;
  void mix(const Executor& executor, MatrixRef x) const;
  // Both steps, on threads.
  void apply(const Executor& executor, MatrixRef x) const;
};

}  // namespace scrcd

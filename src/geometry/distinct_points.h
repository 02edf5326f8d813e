#pragma once

#include <cstdint>

#include "runtime/types.h"

namespace scrcd {

struct DistinctPoints {
  Matrix points;  // one a row, in order of first appearance
  Indices rows;   // the row there of each given point
};

// In both, `points` has one a row.
std::uint64_t hash_row(const ConstMatrixRef& points, Index row);
DistinctPoints distinct_points(Matrix points);

}  // namespace scrcd

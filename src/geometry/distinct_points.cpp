#include "geometry/distinct_points.h"

#include <cstring>
#include <utility>

namespace scrcd {

std::uint64_t hash_row(const ConstMatrixRef& points, Index row) {
  std::uint64_t hash = 0;
  for (Index k = 0; k < points.cols(); ++k) {
    const double value = points(row, k) + 0.0;  // -0 is 0
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    hash = (hash ^ bits ^ bits >> 32U) * 0x9E3779B97F4A7C15U;
    hash ^= hash >> 29U;
  }
  return hash;
}

// A hash table with open addressing. The distinct rows move up in place.
DistinctPoints distinct_points(Matrix points) {
  Indices table(2 * points.rows() + 1, -1);
  Indices rows(points.rows());
  Index count = 0;
  for (Index i = 0; i < points.rows(); ++i) {
    std::size_t slot = hash_row(points, i) % table.size();
    while (table[slot] >= 0 && points.row(table[slot]) != points.row(i)) {
      slot = slot + 1 < table.size() ? slot + 1 : 0;
    }
    if (table[slot] < 0) {
      points.row(count) = points.row(i);
      table[slot] = count++;
    }
    rows[i] = table[slot];
  }
  points.conservativeResize(count, Eigen::NoChange);
  return {std::move(points), std::move(rows)};
}

}  // namespace scrcd

#pragma once

#include <Eigen/Core>
#include <numeric>
#include <vector>

namespace scrcd {

using Index = Eigen::Index;
using Indices = std::vector<Index>;
using Matrix = Eigen::MatrixXd;
using FloatMatrix = Eigen::MatrixXf;
using Vector = Eigen::VectorXd;
using MatrixRef = Eigen::Ref<Matrix>;
using ConstMatrixRef = Eigen::Ref<const Matrix>;
using MatrixView = Eigen::Map<const Matrix>;

// Single precision is about twice as fast.
enum class Precision { full, single };

template <typename Item>
Index length(const std::vector<Item>& items) {
  return static_cast<Index>(items.size());
}

inline Index ceil_div(Index count, Index size) {
  return (count + size - 1) / size;
}

inline Index round_up(Index count, Index multiple) {
  return ceil_div(count, multiple) * multiple;
}

inline Indices index_range(Index count, Index first = 0) {
  Indices range(count);
  std::iota(range.begin(), range.end(), first);
  return range;
}

inline Indices slice(const Indices& indices, Index first, Index count) {
  return {indices.begin() + first, indices.begin() + first + count};
}

}  // namespace scrcd

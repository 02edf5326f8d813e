#include "operators/wide_product.h"

#include <algorithm>
#include <cmath>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "runtime/memory.h"

namespace scrcd {

namespace {

// Of an entry, and of the sums that it enters, in single precision.
constexpr double kRounding = 2e-7;

// Adds K v to `image`, and returns K times the first column in full precision.
Vector add_by_blocks(const Executor& executor, const Operator& matrix,
                     const Matrix& v, Matrix& image, Precision precision) {
  // A block stays in the last cache, and its columns do not share cache sets.
  constexpr Index kSide = 1000;
  const Index n = matrix.size();
  const Indices all = index_range(n);
  Vector first = Vector::Zero(n);
  const auto add = [&](const Operand& block, Index row, Index col) {
    const auto part = v.middleRows(col, block.cols);
    add_product(executor, image.middleRows(row, block.rows), block, part,
                Fill::all, precision);
    add_product(executor, first.segment(row, block.rows), block, part.col(0));
  };
  Matrix storage(std::min(kSide, n), std::min(kSide, n));
  for (Index row = 0; row < n; row += kSide) {
    const Indices rows = slice(all, row, std::min(kSide, n - row));
    auto square = storage.topLeftCorner(length(rows), length(rows));
    matrix.principal_block(rows, square);
    mirror_lower(executor, square);
    add(square, row, row);
    for (Index col = 0; col < row; col += kSide) {
      auto block = storage.topRows(length(rows));
      matrix.block(rows, slice(all, col, kSide), block);
      add(block, row, col);
      add(block.transpose(), col, row);
    }
  }
  return first;
}

}  // namespace

Matrix wide_product(const Executor& executor, const RidgeOperator& matrix,
                    const Matrix& v, const WideAccuracy& accuracy) {
  // Writing an entry, and reading it twice.
  constexpr double kTraffic = 30;
  const auto rows = static_cast<double>(matrix.size());
  const auto columns = static_cast<double>(v.cols());
  const double largest = matrix.base().diagonal().maxCoeff();
  const bool is_rough =
      kRounding * std::sqrt(rows) * largest <= accuracy.random;
  const Operator::Costs costs = matrix.costs(accuracy.any);
  const double by_blocks =
      (costs.entry + kTraffic) / 2 +
      columns * (is_rough ? kRoughWideColumnCost : kWideColumnCost);
  if (costs.product + (columns - 1) * costs.column < rows * rows * by_blocks) {
    return matrix.apply(v, accuracy.any);
  }
  Matrix image = large_matrix(v.rows(), v.cols());
  image.setZero();
  const Vector first =
      add_by_blocks(executor, matrix.base(), v, image,
                    is_rough ? Precision::single : Precision::full);
  if (is_rough &&
      !((image.col(0) - first).norm() <= accuracy.random * v.col(0).norm() &&
        image.allFinite())) {
    image.setZero();
    add_by_blocks(executor, matrix.base(), v, image, Precision::full);
  }
  image += matrix.ridge().asDiagonal() * v;
  return image;
}

}  // namespace scrcd

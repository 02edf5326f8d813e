#include "lowrank/factor_columns.h"

#include <algorithm>
#include <utility>

#include "linalg/indexing.h"
#include "runtime/memory.h"

namespace scrcd {

FactorColumns::FactorColumns(Executor executor, Index rows, Index capacity)
    : executor_(std::move(executor)),
      capacity_(capacity),
      double_count_(capacity),
      doubles_(large_matrix(rows, capacity)),
      floats_(rows, 0) {}

SplitColumns FactorColumns::first(Index count) const {
  const Index head = std::min(count, double_count_);
  return {doubles_.leftCols(head), floats_.leftCols(count - head)};
}

void FactorColumns::take_rows(const Indices& rows, MatrixRef out) const {
  const auto take = [&](Index col, const auto& column) {
    for (Index i = 0; i < length(rows); ++i) {
      out(i, col) = column[rows[i]];
    }
  };
  executor_.for_chunks(out.cols(), 64, [&](Index first, Index width) {
    for (Index col = first; col < first + width; ++col) {
      if (col < double_count_) {
        take(col, doubles_.col(col));
      } else {
        take(col, floats_.col(col - double_count_));
      }
    }
  });
}

MatrixRef FactorColumns::room_after(Index count, Index width) {
  return doubles_.middleCols(std::min(count, double_count_), width);
}

void FactorColumns::keep_after(Index count, Index width) {
  if (has_floats()) {
    round_into(executor_, floats_.middleCols(count - double_count_, width),
               room_after(count, width));
  }
}

void FactorColumns::round_from(Index col, Index count, Index width) {
  double_count_ = col;
  floats_ = large_float_matrix(doubles_.rows(), capacity_ - col);
  keep_after(col, count - col);
  doubles_.conservativeResize(Eigen::NoChange, col + width);
}

void FactorColumns::drop_floats() {
  double_count_ = capacity_;
  floats_.resize(Eigen::NoChange, 0);
  doubles_.conservativeResize(Eigen::NoChange, capacity_);
}

}  // namespace scrcd

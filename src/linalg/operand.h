#pragma once

#include <type_traits>

#include "runtime/types.h"
#include "simd/loops.h"

namespace scrcd {

// A view of a stored matrix of doubles or floats, a block of one, or the
// transpose of either.
struct Operand {
  template <typename Derived>
  Operand(const Eigen::MatrixBase<Derived>& matrix)
      : data(matrix.derived().data()),
        rows(matrix.rows()),
        cols(matrix.cols()),
        stride(matrix.derived().outerStride()),
        transposed(Derived::IsRowMajor),
        has_floats(std::is_same_v<typename Derived::Scalar, float>) {
    static_assert(Derived::InnerStrideAtCompileTime == 1);
  }

  // `Stored` must be the type of the entries.
  template <typename Stored = double>
  simd::SourceOf<Stored> from(Index row, Index col) const {
    eigen_assert((has_floats == std::is_same_v<Stored, float>));
    return {static_cast<const Stored*>(data) +
                (transposed ? row * stride + col : col * stride + row),
            stride};
  }

  Operand transpose() const;
  Operand block(Index row, Index col, Index height, Index width) const;
  Operand middle_cols(Index col, Index width) const {
    return block(0, col, rows, width);
  }
  void copy_to(MatrixRef out) const;
  Matrix copy() const;

  const void* data;
  Index rows;
  Index cols;
  Index stride;
  bool transposed;
  bool has_floats;
};

// The matrix [head tail], whose parts may differ in precision.
struct SplitColumns {
  // All in the head.
  explicit SplitColumns(const Operand& whole)
      : head(whole), tail(whole.middle_cols(0, 0)) {}
  SplitColumns(const Operand& left, const Operand& right)
      : head(left), tail(right) {}

  Index rows() const { return head.rows; }
  Index cols() const { return head.cols + tail.cols; }

  Operand head;
  Operand tail;
};

}  // namespace scrcd

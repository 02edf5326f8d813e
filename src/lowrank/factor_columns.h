#pragma once

#include "linalg/operand.h"
#include "runtime/executor.h"

namespace scrcd {

// The columns of a growing factor. From some column on they can be kept as
// floats, which halves their memory and the time that it takes to read them.
class FactorColumns {
 public:
  FactorColumns(Executor executor, Index rows, Index capacity);

  Index capacity() const { return capacity_; }
  bool has_floats() const { return floats_.cols() > 0; }
  // The first `count` columns, with the floats as their tail.
  SplitColumns first(Index count) const;
  // The same, where none of them is a float.
  ConstMatrixRef doubles(Index count) const { return doubles_.leftCols(count); }
  // Fills `out` with these rows of as many columns as it has.
  void take_rows(const Indices& rows, MatrixRef out) const;

  // Where to compute the columns that follow the first `count`, and then to
  // keep them from.
  MatrixRef room_after(Index count, Index width);
  void keep_after(Index count, Index width);

  // Rounds the columns from `col` on, of the `count` so far. Later ones come at
  // most `width` at a time.
  void round_from(Index col, Index count, Index width);
  // Drops the floats, and keeps doubles again.
  void drop_floats();

 private:
  Executor executor_;
  Index capacity_;
  Index double_count_;
  Matrix doubles_;
  FloatMatrix floats_;
};

}  // namespace scrcd

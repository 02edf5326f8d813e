// An approximate inverse of A for spectra that decay slowly: the pivots are
// eliminated exactly, and the inverse of the Schur complement is approximated
// by U U' for a sparse triangular U (a block form of Vecchia's approximation).
// The indices are cut into small local groups, and each group's columns of U
// involve only its nearest neighbours among the earlier groups.
#pragma once

#include <optional>

#include "lowrank/schur_blocks.h"
#include "preconditioners/preconditioner.h"
#include "preconditioners/supports.h"

namespace scrcd {

struct NeighbourSettings {
  Index neighbours;
  Index group_size;
  Index max_block_size;  // that the memory allows
};

class NeighbourInverse : public Preconditioner {
 public:
  NeighbourInverse(Executor executor, SchurComplement schur, Supports supports,
                   Index max_block_size);

  Matrix apply(const Matrix& r, const Indices& columns) const override;

 private:
  // A group's columns of U, in single precision unless that would show.
  struct Columns {
    FloatMatrix rounded;
    Matrix exact;
  };

  void find_columns(SchurBlock& block, Index group, const Executor& executor);
  Matrix group_product(Index group, const Matrix& r, Precision precision) const;
  Matrix apply_in(Precision precision, const Matrix& r) const;

  Executor executor_;
  SchurComplement schur_;
  Supports supports_;
  std::vector<Columns> columns_;
  // Of wide products, once the first of them has been checked.
  mutable std::optional<Precision> wide_precision_;
};

}  // namespace scrcd

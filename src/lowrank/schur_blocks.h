#pragma once

#include <functional>

#include "linalg/psd_inverse.h"
#include "lowrank/schur_complement.h"

namespace scrcd {

// One principal block of a Schur complement.
class SchurBlock {
 public:
  explicit SchurBlock(const SchurComplement& schur) : schur_(schur) {}

  // Reads A's block; on the main thread only.
  void load(const Indices& indices);
  // Subtracts F F' from it, in the lower triangle of entries().
  void reduce(const Executor& executor);
  // Then overwrites that by its Cholesky factor, unless it is singular.
  void factor(const Executor& executor);
  // On the main thread: if it was singular, finds its pseudo-inverse.
  void factor_if_singular(const Executor& executor);

  const Indices& indices() const { return indices_; }
  // F[indices, ]'
  ConstMatrixRef basis() const { return basis_.leftCols(length(indices_)); }
  const Vector& scale() const { return scale_; }
  MatrixRef entries() { return inverse_.storage(length(indices_)); }
  bool is_definite() const { return is_definite_; }
  const PsdInverse& inverse() const { return inverse_; }

 private:
  const SchurComplement& schur_;
  Indices indices_;
  Matrix basis_;
  Vector scale_;
  PsdInverse inverse_;
  bool is_definite_ = false;
};

// Works through a list of blocks, with each thread on a block of its own, ahead
// of that block's turn. The workspaces are allocated once.
class SchurBlocks {
 public:
  using Prepare = std::function<void(SchurBlock&, Index, const Executor&)>;
  using Use = std::function<void(SchurBlock&)>;

  // Blocks have at most `size` indices; the memory holds two of `max_size`.
  SchurBlocks(Executor executor, const SchurComplement& schur, Index size,
              Index max_size);

  // For each block k, reduced: prepare(block, k, executor) on any thread, and
  // then use(block), if given, in order on the main thread.
  void for_each(const std::vector<Indices>& blocks, const Prepare& prepare,
                const Use& use = nullptr);

 private:
  Executor executor_;
  std::vector<SchurBlock> slots_;
};

}  // namespace scrcd

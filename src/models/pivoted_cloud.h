// A kernel as F F' + R. F is its partial Cholesky factor for some pivots, and
// carries the long range. What is left, R, is needed only among near points. F
// is never stored, since its rows follow from the entries with the pivots.
#pragma once

#include "models/local_cloud.h"

namespace scrcd {

class PivotedCloud {
 public:
  // The cloud must outlive this.
  PivotedCloud(const Executor& executor, const Cloud& cloud, Indices pivots);

  const Cloud& cloud() const { return cloud_; }
  Index rank() const { return length(pivots_); }
  // The rows of F at the pivots.
  const Matrix& lower() const { return lower_; }
  // The rows of F for some `points`, which are like the cloud: one a column.
  Matrix basis(const Executor& executor, const Cloud& points,
               const Indices& rows) const;
  // F v and F'v
  Matrix times(const Executor& executor, Matrix v) const;
  Matrix transposed_times(const Executor& executor,
                          const ConstMatrixRef& v) const;

  struct Block {
    Matrix basis;      // a column for each row of the support
    Matrix remainder;  // the lower triangle of R there
    Vector scale;      // the kernel's diagonal
  };
  using Use = std::function<void(Index, const Block&, const Executor&)>;
  // Calls `use` for each of the `supports`, in tasks. Those that follow each
  // other should overlap, since they share the work for F.
  void for_each_block(const Executor& executor,
                      const std::vector<Indices>& supports,
                      const Use& use) const;

 private:
  Block block_of(const Executor& executor, const Indices& rows,
                 Matrix basis) const;

  const Cloud& cloud_;
  Indices pivots_;
  Matrix lower_;
};

}  // namespace scrcd

#pragma once

#include "runtime/executor.h"
#include "runtime/random.h"

namespace scrcd {

// An orthogonal H: random signs, then a Hadamard transform. A size that is not
// a power of two gets a random order, and a transform at each end; the two
// overlap, so nothing is padded.
class RandomHadamard {
 public:
  RandomHadamard(Index size, Random& random);

  // m = H m, m = H' m and m = H m H'
  void apply(const Executor& executor, MatrixRef m) const;
  void undo(const Executor& executor, MatrixRef m) const;
  void apply_both_sides(const Executor& executor, MatrixRef m) const;

 private:
  Index length_;  // of one transform
  Indices order_;
  Indices starts_;
  Matrix signs_;  // a column for each transform
};

}  // namespace scrcd

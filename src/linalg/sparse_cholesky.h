// A symmetric matrix whose factor is sparse in its first columns and dense in
// the rest. That is what crossed groups give, once the largest comes first.
#pragma once

#include <optional>

#include "runtime/executor.h"
#include "runtime/types.h"

namespace scrcd {

// Where the lower factor is not zero.
struct FactorPattern {
  Index size = 0;
  Indices starts{0};  // in `rows`, of each sparse column; and then their end
  Indices rows;       // rising, from the diagonal on

  Index sparse() const { return length(starts) - 1; }
  Index dense() const { return size - sparse(); }
};

// For a matrix of full blocks of these `widths`. `later` lists, for each block,
// the later ones that it meets. There is no pattern if a factor and its inverse
// would take more than `most_work` multiply-adds.
std::optional<FactorPattern> factor_pattern(const Executor& executor,
                                            std::vector<std::vector<int>> later,
                                            const Indices& widths,
                                            double most_work);

// Holds the matrix, then its factor, and then its inverse within the pattern.
struct PatternedMatrix {
  const FactorPattern& pattern;
  Vector values;  // of the pattern's `rows`
  Matrix tail;    // the dense columns

  // For an entry of the pattern, in either order.
  double& at(Index i, Index j);

  // False if the matrix is not positive definite.
  bool factor(const Executor& executor);
  // These need the factor.
  double log_determinant() const;
  void solve(const Executor& executor, MatrixRef b) const;
  // By the equations of Takahashi, Fagan and Chen (1973).
  void invert(const Executor& executor);
};

}  // namespace scrcd

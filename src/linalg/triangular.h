// In-place solves with a lower triangular L, and its computation. The entries
// above the diagonal are never used.
#pragma once

#include "linalg/product.h"

namespace scrcd {

// b = L^-1 b
void solve_lower(const Executor& executor, const ConstMatrixRef& lower,
                 MatrixRef b);
// b = L^-T b
void solve_upper(const Executor& executor, const ConstMatrixRef& lower,
                 MatrixRef b);
// b = (L L')^-1 b
void solve_cholesky(const Executor& executor, const ConstMatrixRef& lower,
                    MatrixRef b);
// b = b L^-T
void solve_rows(const Executor& executor, const ConstMatrixRef& lower,
                MatrixRef b, Precision precision = Precision::full);

// L^-T
Matrix transposed_inverse(const Executor& executor, const ConstMatrixRef& lower,
                          Precision precision = Precision::full);

// Overwrites a's lower triangle with its Cholesky factor. Gives up, leaving
// rubbish, if the square of some L[i, i] would not exceed floor[i].
bool cholesky(const Executor& executor, MatrixRef a,
              const Eigen::Ref<const Vector>& floor,
              Precision precision = Precision::full);

// (L L')^-1, with both of its triangles.
void cholesky_inverse(const Executor& executor, const ConstMatrixRef& lower,
                      Matrix& inverse, Precision precision = Precision::full);

}  // namespace scrcd

// What the exact likelihood of a small system, and its gradient, are made of.
#pragma once

#include "operators/operator.h"

namespace scrcd {

struct DenseSolve {
  Matrix solved;
  double log_determinant;
  Matrix inverse;  // empty unless it was asked for
};

// The determinant is NaN if the matrix has no Cholesky factor.
DenseSolve dense_solve(const Executor& executor, const Operator& matrix,
                       const ConstMatrixRef& b, bool inverts);

struct Image {
  Matrix product;
  double trace;
};

// K v and trace(P K) for a symmetric P, in one pass over a triangle of K.
Image image_and_trace(const Executor& executor, const Operator& kernel,
                      const ConstMatrixRef& v, const ConstMatrixRef& p);

}  // namespace scrcd

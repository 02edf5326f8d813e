#pragma once

#include "bindings/convert.h"
#include "operators/kernel_operator.h"
#include "operators/ridge.h"
#include "operators/sparse.h"

namespace scrcd::r {

// From a list with `x` and `native_kernel`.
std::unique_ptr<KernelOperator> kernel_operator(const Executor& executor,
                                                SEXP spec, Share share = {});

// From a "dgCMatrix".
SparseColumns sparse_columns(SEXP matrix);

// The matrix that an R operator stands for. It views R's memory.
class BoundOperator {
 public:
  BoundOperator(const Executor& executor, SEXP spec);
  const RidgeOperator& matrix() const { return matrix_; }

 private:
  std::unique_ptr<Operator> base_;
  RidgeOperator matrix_;
};

}  // namespace scrcd::r

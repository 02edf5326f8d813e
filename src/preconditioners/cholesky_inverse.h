// The matrix itself as its preconditioner, by a dense Cholesky factor.
#pragma once

#include "linalg/psd_inverse.h"
#include "operators/operator.h"
#include "preconditioners/preconditioner.h"

namespace scrcd {

class CholeskyInverse : public Preconditioner {
 public:
  CholeskyInverse(Executor executor, const Operator& matrix);

  Matrix apply(const Matrix& r, const Indices& columns) const override;
  Vector quadratic_forms(const Matrix& r) const override;
  bool is_exact() const override { return true; }

 private:
  Executor executor_;
  PsdInverse inverse_;
};

}  // namespace scrcd

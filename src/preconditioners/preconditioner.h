#pragma once

#include "runtime/types.h"

namespace scrcd {

// The inverse of a positive definite M that is close to A.
class Preconditioner {
 public:
  virtual ~Preconditioner() = default;

  // M^-1 r. Column j of r belongs to right-hand side columns[j], which matters
  // only where those have matrices of their own.
  virtual Matrix apply(const Matrix& r, const Indices& columns) const = 0;
  // r'M^-1 r for each column.
  virtual Vector quadratic_forms(const Matrix& r) const {
    return r.cwiseProduct(apply(r, index_range(r.cols()))).colwise().sum();
  }
  // Is M = A, but for rounding?
  virtual bool is_exact() const { return false; }
};

}  // namespace scrcd

#pragma once

#include <functional>
#include <utility>

#include "preconditioners/preconditioner.h"

namespace scrcd {

// M^-1 as the caller's function.
class GivenInverse : public Preconditioner {
 public:
  using Solve = std::function<Matrix(const ConstMatrixRef&)>;

  explicit GivenInverse(Solve solve) : solve_(std::move(solve)) {}

  Matrix apply(const Matrix& r, const Indices& /*columns*/) const override {
    return solve_(r);
  }

 private:
  Solve solve_;
};

}  // namespace scrcd

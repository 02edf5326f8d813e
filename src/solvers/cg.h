// Preconditioned conjugate gradients (Hestenes and Stiefel, 1952). The columns
// iterate side by side, and share each pass over A until they are done.
#pragma once

#include <functional>
#include <utility>

#include "operators/operator.h"
#include "solvers/iteration.h"

namespace scrcd {

class ConjugateGradient : public Iteration {
 public:
  // Maps v, whose column j belongs to right-hand side columns[j].
  using Map = std::function<Matrix(const Matrix& v, const Indices& columns)>;

  // `scale` is A's diagonal. An empty `precondition` is the identity.
  ConjugateGradient(Map apply, Map precondition, const Vector& scale)
      : apply_(std::move(apply)),
        precondition_(std::move(precondition)),
        root_scale_(scale.cwiseSqrt()) {}

  void start(const Matrix& b, const Vector& targets) override;
  std::optional<Work> advance(double epochs) override;
  Matrix correction() const override { return x_; }
  const Matrix& residual() const override { return r_; }

 private:
  Map apply_;
  Map precondition_;
  Vector root_scale_;
  Vector targets_;
  Matrix x_;
  Matrix r_;
  Matrix p_;
  Vector rz_;
  Indices open_;
};

ConjugateGradient::Map product_with(const Operator& matrix);
ConjugateGradient::Map jacobi_preconditioner(const Vector& diagonal);

}  // namespace scrcd

// Preconditioned conjugate gradients (Hestenes and Stiefel, 1952). The columns
// iterate side by side, and share each pass over A until they are done.
#pragma once

#include <memory>
#include <utility>

#include "iteration/rough_passes.h"
#include "operators/operator.h"
#include "preconditioners/preconditioner.h"

namespace scrcd {

class ConjugateGradient : public Iteration {
 public:
  // `scale` is A's diagonal. A null `preconditioner` is the identity.
  ConjugateGradient(Product apply,
                    std::shared_ptr<const Preconditioner> preconditioner,
                    const Vector& scale,
                    std::optional<RoughPasses> rough = std::nullopt,
                    double accuracy = kExact)
      : apply_(std::move(apply)),
        preconditioner_(std::move(preconditioner)),
        rough_(std::move(rough)),
        accuracy_(accuracy),
        root_scale_(scale.cwiseSqrt()) {}

  void start(const Matrix& b, const Vector& targets) override;
  std::optional<Work> advance(double epochs) override;
  Matrix correction() const override { return x_; }
  const Matrix& residual() const override { return r_; }
  // The last step.
  State state() const override { return {{p_ * lengths_.asDiagonal()}, {}}; }
  void resume(const State& state, std::uint64_t seed) override;

 private:
  Product apply_;
  std::shared_ptr<const Preconditioner> preconditioner_;
  std::optional<RoughPasses> rough_;
  double accuracy_;  // of the products, unless they are rough passes
  Vector root_scale_;
  Vector targets_;
  Matrix x_;
  Matrix r_;
  Matrix p_;
  Matrix q_;        // A p, divided by p'A p
  Vector lengths_;  // of the last step, in units of p
  Indices open_;
};

Product product_with(const Operator& matrix);

}  // namespace scrcd

// A solve by an exact inverse. As an iteration, it is refined by the driver.
#pragma once

#include <memory>
#include <utility>

#include "iteration/iteration.h"
#include "preconditioners/preconditioner.h"

namespace scrcd {

class DirectSolver : public Iteration {
 public:
  explicit DirectSolver(std::shared_ptr<const Preconditioner> inverse)
      : inverse_(std::move(inverse)) {}

  void start(const Matrix& b, const Vector& targets) override;
  std::optional<Work> advance(double epochs) override;
  Matrix correction() const override { return x_; }
  const Matrix& residual() const override { return r_; }

 private:
  std::shared_ptr<const Preconditioner> inverse_;
  Matrix x_;
  Matrix r_;
};

}  // namespace scrcd

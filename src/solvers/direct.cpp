#include "solvers/direct.h"

namespace scrcd {

void DirectSolver::start(const Matrix& b, const Vector& /*targets*/) {
  r_ = b;
  x_.setZero(b.rows(), b.cols());
}

std::optional<Work> DirectSolver::advance(double epochs) {
  if (epochs < 1 - 1e-9) {
    return Work{};
  }
  x_ = inverse_->apply(r_, index_range(r_.cols()));
  r_.setZero();
  return Work{1, 1};
}

}  // namespace scrcd

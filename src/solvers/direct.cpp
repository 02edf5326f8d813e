#include "solvers/direct.h"

#include <utility>

#include "runtime/error.h"

namespace scrcd {

DirectSolver::DirectSolver(Executor executor, const Operator& matrix)
    : executor_(std::move(executor)) {
  const auto fill = [&](MatrixRef out) {
    matrix.principal_block(index_range(matrix.size()), out);
  };
  if (!inverse_.factor(executor_, matrix.diagonal(), fill)) {
    throw indefinite_error("it has no Cholesky factor");
  }
}

void DirectSolver::start(const Matrix& b, const Vector& /*targets*/) {
  r_ = b;
  x_.setZero(b.rows(), b.cols());
}

std::optional<Work> DirectSolver::advance(double epochs) {
  if (epochs < 1 - 1e-9) {
    return Work{};
  }
  x_ = r_;
  inverse_.solve(executor_, x_);
  r_.setZero();
  return Work{1, 1};
}

}  // namespace scrcd

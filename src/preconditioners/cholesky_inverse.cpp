#include "preconditioners/cholesky_inverse.h"

#include <utility>

#include "runtime/error.h"

namespace scrcd {

CholeskyInverse::CholeskyInverse(Executor executor, const Operator& matrix)
    : executor_(std::move(executor)) {
  const auto fill = [&](MatrixRef out) {
    matrix.principal_block(index_range(matrix.size()), out);
  };
  if (!inverse_.factor(executor_, matrix.diagonal(), fill)) {
    throw indefinite_error("it has no Cholesky factor");
  }
}

Matrix CholeskyInverse::apply(const Matrix& r,
                              const Indices& /*columns*/) const {
  Matrix x = r;
  inverse_.solve(executor_, x);
  return x;
}

Vector CholeskyInverse::quadratic_forms(const Matrix& r) const {
  return inverse_.quadratic_forms(executor_, r);
}

}  // namespace scrcd

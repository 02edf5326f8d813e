#include "lowrank/sketches.h"

#include <cmath>

#include "linalg/orthonormal.h"
#include "linalg/product.h"
#include "linalg/psd_inverse.h"
#include "linalg/triangular.h"
#include "runtime/error.h"

namespace scrcd {

namespace {

// A small matrix of signs is often singular; it is then drawn again.
Matrix random_basis(const Executor& executor, Index rows, Index cols,
                    bool signs, Random& random) {
  Matrix basis(rows, cols);
  do {
    for (Index j = 0; j < cols; ++j) {
      basis.col(j) = random.matrix(rows, 1, signs);
      executor.poll();
    }
  } while (!orthonormalise(executor, basis));
  return basis;
}

}  // namespace

Matrix nystrom_factor(const Executor& executor, const Operator& matrix,
                      Index rank, bool signs, Random& random) {
  const double trace = psd_diagonal(matrix).sum();
  if (trace == 0 || rank == 0) {
    return Matrix::Zero(matrix.size(), 0);
  }
  const Matrix basis =
      random_basis(executor, matrix.size(), rank, signs, random);
  Matrix factor = matrix.apply(basis);
  const Matrix core = product(executor, basis.transpose(), factor, Fill::lower);
  double shift = 4 * std::numeric_limits<double>::epsilon() * trace;
  while (shift < kIndefinite * trace) {
    Matrix lower = core;
    lower.diagonal().array() += shift;
    if (cholesky(executor, lower, Vector::Constant(rank, shift / 2))) {
      factor += shift * basis;
      solve_rows(executor, lower, factor);
      return factor;
    }
    shift *= 30;
  }
  throw indefinite_error("its sketch has no Cholesky factor");
}

PartialQr partial_qr(const Executor& executor, const GramOperator& gram,
                     const Indices& pivots) {
  const Index rank = length(pivots);
  Matrix q = Matrix::Zero(gram.height(), rank);
  for (Index k = 0; k < rank; ++k) {
    gram.add_image({pivots[k]}, Matrix::Ones(1, 1), q.col(k));
  }
  if (!orthonormalise(executor, q)) {
    throw Error("argument", "The pivot columns are dependent: lower `rank`.");
  }
  Matrix r = gram.project_all(q).transpose();
  for (Index k = 0; k < rank; ++k) {
    r.col(pivots[k]).tail(rank - k - 1).setZero();
  }
  return {std::move(q), std::move(r)};
}

Matrix random_rotation(const Executor& executor, Index size, Random& random) {
  return random_basis(executor, size, size, false, random);
}

}  // namespace scrcd

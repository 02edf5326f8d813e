#include "linalg/orthonormal.h"

#include "linalg/product.h"
#include "linalg/psd_inverse.h"
#include "linalg/triangular.h"

namespace scrcd {

bool orthonormalise(const Executor& executor, MatrixRef a) {
  constexpr int kMostPasses = 8;
  const auto size = static_cast<double>(a.cols());
  double shift = 0;
  for (int pass = 0; pass < kMostPasses && a.cols() > 0; ++pass) {
    Matrix gram = product(executor, a.transpose(), a, Fill::lower);
    // From near-orthonormal columns, one more pass is exact to rounding.
    double deviation = (gram.diagonal().array() - 1).square().sum();
    for (Index j = 0; j < gram.cols(); ++j) {
      deviation += gram.col(j).tail(gram.rows() - j - 1).squaredNorm();
    }
    gram.diagonal() *= 1 + shift;
    if (!cholesky(executor, gram, Vector(kNoise * gram.diagonal()))) {
      // A shifted pass does not orthogonalise, but it improves the condition.
      shift = 100 * size * kNoise;
      continue;
    }
    solve_rows(executor, gram, a);
    if (deviation < 0.01 && shift == 0) {
      return true;
    }
    shift = 0;
  }
  return a.cols() == 0;
}

}  // namespace scrcd

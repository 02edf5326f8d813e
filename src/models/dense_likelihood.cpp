#include "models/dense_likelihood.h"

#include <algorithm>
#include <cmath>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "linalg/triangular.h"
#include "runtime/memory.h"

namespace scrcd {

DenseSolve dense_solve(const Executor& executor, const Operator& matrix,
                       const ConstMatrixRef& b, bool inverts) {
  const Index n = matrix.size();
  Matrix lower = large_matrix(n, n);
  matrix.principal_block(index_range(n), lower);
  if (!cholesky(executor, lower, 1e-15 * matrix.diagonal())) {
    return {b, std::nan(""), {}};
  }
  DenseSolve found{b, 2 * lower.diagonal().array().log().sum(), {}};
  solve_cholesky(executor, lower, found.solved);
  if (inverts) {
    cholesky_inverse(executor, lower, found.inverse);
  }
  return found;
}

Image image_and_trace(const Executor& executor, const Operator& kernel,
                      const ConstMatrixRef& v, const ConstMatrixRef& p) {
  // A strip of this width stays in the cache while it is used three times.
  constexpr Index kWidth = 96;
  const Index n = kernel.size();
  const Indices all = index_range(n);
  const Vector diagonal = kernel.diagonal();
  Image found{Matrix::Zero(n, v.cols()), 0};
  Matrix room(n, kWidth);
  for (Index first = 0; first < n; first += kWidth) {
    const Index height = n - first;
    const Index width = std::min(kWidth, height);
    auto strip = room.topLeftCorner(height, width);
    kernel.block(slice(all, first, height), slice(all, first, width), strip);
    strip.diagonal() = diagonal.segment(first, width);
    // The square on the diagonal is its own mirror image.
    strip.topRows(width) /= 2;
    add_product(executor, found.product.bottomRows(height), strip,
                v.middleRows(first, width));
    add_product(executor, found.product.middleRows(first, width),
                strip.transpose(), v.bottomRows(height));
    found.trace +=
        2 * strip.cwiseProduct(p.block(first, first, height, width)).sum();
  }
  return found;
}

}  // namespace scrcd

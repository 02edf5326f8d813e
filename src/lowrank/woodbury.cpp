#include "lowrank/woodbury.h"

#include <algorithm>
#include <utility>

#include "linalg/product.h"

namespace scrcd {

Matrix weighted_gram(const Executor& executor, const ConstMatrixRef& factor,
                     const Vector& weights) {
  if (weights.minCoeff() == weights.maxCoeff()) {
    return weights[0] *
           product(executor, factor.transpose(), factor, Fill::lower);
  }
  constexpr Index kRows = 1024;
  Matrix gram = Matrix::Zero(factor.cols(), factor.cols());
  Matrix scaled;
  for (Index row = 0; row < factor.rows(); row += kRows) {
    const Index rows = std::min(kRows, factor.rows() - row);
    scaled =
        weights.segment(row, rows).asDiagonal() * factor.middleRows(row, rows);
    add_product(executor, gram, scaled.transpose(),
                factor.middleRows(row, rows), Fill::lower);
  }
  return gram;
}

Woodbury::Woodbury(Executor executor, const ConstMatrixRef& factor,
                   const Vector& diagonal, const Vector& multipliers)
    : executor_(std::move(executor)),
      factor_(factor),
      inverse_diagonal_(diagonal.cwiseInverse()),
      multipliers_(multipliers),
      cores_(multipliers.size()) {
  const Matrix gram = weighted_gram(executor_, factor, inverse_diagonal_);
  // The subtraction in solve() cancels. Below this multiplier its rounding
  // errors could make M indefinite, so a larger one stands in.
  const double least = 16 * std::numeric_limits<double>::epsilon() *
                       (gram.size() > 0 ? gram.diagonal().maxCoeff() : 0.0);
  multipliers_ = multipliers_.cwiseMax(least);
  for (Index k = 0; k < multipliers_.size(); ++k) {
    const Vector scale = gram.diagonal().array() + multipliers_[k];
    cores_[k].factor(executor_, scale, [&](MatrixRef core) {
      core = gram;
      core.diagonal() = scale;
    });
  }
}

Matrix Woodbury::solve(const ConstMatrixRef& r, const Indices& which) const {
  Matrix z = inverse_diagonal_.asDiagonal() * r;
  Matrix weights = product(executor_, factor_.transpose(), z);
  for (Index j = 0, next = 0; j < r.cols(); j = next) {
    while (next < r.cols() && which[next] == which[j]) {
      ++next;
    }
    cores_[which[j]].solve(executor_, weights.middleCols(j, next - j));
  }
  z = r;
  subtract_product(executor_, z, factor_, weights);
  for (Index j = 0; j < r.cols(); ++j) {
    z.col(j).array() *= inverse_diagonal_.array() / multipliers_[which[j]];
  }
  return z;
}

}  // namespace scrcd

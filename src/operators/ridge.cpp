#include "operators/ridge.h"

namespace scrcd {

void RidgeOperator::block(const Indices& rows, const Indices& cols,
                          MatrixRef out) const {
  base_.block(rows, cols, out);
  for (Index j = 0; j < length(cols); ++j) {
    for (Index i = 0; i < length(rows); ++i) {
      if (rows[i] == cols[j]) {
        out(i, j) += ridge_[cols[j]];
      }
    }
  }
}

void RidgeOperator::add_columns_product(const Indices& cols,
                                        const ConstMatrixRef& v,
                                        MatrixRef out) const {
  base_.add_columns_product(cols, v, out);
  for (Index j = 0; j < length(cols); ++j) {
    out.row(cols[j]) += ridge_[cols[j]] * v.row(j);
  }
}

void RidgeOperator::add_product(const ConstMatrixRef& v, MatrixRef out) const {
  base_.add_product(v, out);
  out += ridge_.asDiagonal() * v;
}

void RidgeOperator::columns(const Indices& cols, MatrixRef out) const {
  base_.columns(cols, out);
  for (Index j = 0; j < length(cols); ++j) {
    out(cols[j], j) += ridge_[cols[j]];
  }
}

void RidgeOperator::principal_block(const Indices& indices,
                                    MatrixRef out) const {
  base_.principal_block(indices, out);
  for (Index j = 0; j < length(indices); ++j) {
    out(j, j) += ridge_[indices[j]];
  }
}

}  // namespace scrcd

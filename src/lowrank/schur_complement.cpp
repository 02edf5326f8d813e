#include "lowrank/schur_complement.h"

#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "linalg/psd_inverse.h"
#include "linalg/triangular.h"

namespace scrcd {

SchurComplement::SchurComplement(Executor executor, const Operator& matrix,
                                 const ConstMatrixRef& factor, Indices pivots,
                                 bool is_stable, double floor)
    : executor_(std::move(executor)),
      matrix_(matrix),
      pivots_(std::move(pivots)),
      is_stable_(is_stable),
      full_rank_(full_precision_columns(squared_col_norms(executor_, factor),
                                        factor.rows(), floor)),
      basis_(transpose(executor_, factor)),
      lower_(take_cols(basis_, pivots_).transpose()),
      scale_(matrix.diagonal()),
      diagonal_(scale_ - squared_row_norms(executor_, factor)) {
  put_rows(diagonal_, pivots_, Vector::Zero(rank()));
  for (Index i = 0; i < diagonal_.size(); ++i) {
    if (diagonal_[i] > kNoise * scale_[i]) {
      free_.push_back(i);
    } else {
      diagonal_[i] = 0;
    }
  }
}

Matrix SchurComplement::pivot_coordinates(const ConstMatrixRef& r) const {
  Matrix g = take_rows(r, pivots_);
  solve_lower(executor_, lower_, g);
  return g;
}

void SchurComplement::eliminate(MatrixRef r, const ConstMatrixRef& g) const {
  subtract_product(executor_, r, basis_.transpose(), g);
  put_rows(r, pivots_, Matrix::Zero(g.rows(), g.cols()));
}

void SchurComplement::set_pivots(MatrixRef x, Matrix g) const {
  solve_upper(executor_, lower_, g);
  put_rows(x, pivots_, g);
}

}  // namespace scrcd

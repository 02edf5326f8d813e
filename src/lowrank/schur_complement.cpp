#include "lowrank/schur_complement.h"

#include <cmath>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "linalg/psd_inverse.h"
#include "linalg/triangular.h"
#include "runtime/memory.h"

namespace scrcd {

SchurComplement::SchurComplement(Executor executor, const Operator& matrix,
                                 const ConstMatrixRef& factor, Indices pivots,
                                 bool is_stable, double floor)
    : executor_(std::move(executor)),
      matrix_(matrix),
      pivots_(std::move(pivots)),
      is_stable_(is_stable),
      floor_(factor.rows() < kLeastSingleRows ? 0 : floor),
      column_norms_(squared_col_norms(executor_, factor)),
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

// Eliminating with F + E leaves E beside the Schur complement, whose
// eigenvalues are at least the floor. This bounds |E| by a tenth of its root.
void SchurComplement::round_basis() {
  constexpr double kRounding = 0x1p-24;
  if (single_precision_trace(matrix_.size(), floor_) > 0 &&
      kRounding * kRounding * column_norms_.sum() <= 0.01 * floor_) {
    rounded_ = large_float_matrix(basis_.rows(), basis_.cols());
    round_into(executor_, rounded_, basis_);
    basis_.resize(0, 0);
    // Sums in single precision err more, and not alike for all columns.
    if (kRounding * kRounding * column_norms_.sum() <= 1e-7 * floor_) {
      apply_precision_ = Precision::single;
    }
  }
}

// The errors of a block add up over its own rows only.
Index SchurComplement::full_rank(Index size) const {
  const Index rows = matrix_.size();
  const double share = static_cast<double>(size) / static_cast<double>(rows);
  return full_precision_columns(column_norms_, rows, floor_ / std::sqrt(share));
}

Precision SchurComplement::precision_for(const ConstMatrixRef& block) const {
  const double most = single_precision_trace(block.rows(), floor_);
  return most > 0 && block.trace() <= most ? Precision::single
                                           : Precision::full;
}

Matrix SchurComplement::pivot_coordinates(const ConstMatrixRef& r) const {
  Matrix g = take_rows(r, pivots_);
  solve_lower(executor_, lower_, g);
  return g;
}

void SchurComplement::eliminate(MatrixRef r, const ConstMatrixRef& g,
                                Precision precision) const {
  subtract_product(executor_, r, basis().transpose(), g, Fill::all, precision);
  put_rows(r, pivots_, Matrix::Zero(g.rows(), g.cols()));
}

void SchurComplement::set_pivots(MatrixRef x, Matrix g) const {
  solve_upper(executor_, lower_, g);
  put_rows(x, pivots_, g);
}

}  // namespace scrcd

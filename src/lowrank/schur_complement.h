#pragma once

#include "linalg/operand.h"
#include "lowrank/pivoted_cholesky.h"

namespace scrcd {

// A - F F', what is left of A once the pivots S of its partial Cholesky factor
// F are eliminated. L = F[S, ] is lower triangular.
class SchurComplement {
 public:
  // `is_stable`: were the pivots chosen by size? Others may be so small that
  // their rounding errors make a psd A look indefinite. `floor`: a lower bound
  // on the eigenvalues of the blocks that will be factored, or 0.
  SchurComplement(Executor executor, const Operator& matrix,
                  const ConstMatrixRef& factor, Indices pivots, bool is_stable,
                  double floor);

  const Operator& matrix() const { return matrix_; }
  // A's own diagonal, to which all rounding errors are relative.
  const Vector& scale() const { return scale_; }
  // diag(A - F F'), with noise set to 0.
  const Vector& diagonal() const { return diagonal_; }
  // Where that is positive.
  const Indices& free() const { return free_; }
  // F', so that a row of F is contiguous.
  Operand basis() const {
    return rounded_.size() > 0 ? Operand(rounded_) : Operand(basis_);
  }
  // Keeps it in floats from now on, if a preconditioner would not notice.
  // Blocks formed after that would.
  void round_basis();
  // What a preconditioner needs of its products with many columns.
  Precision apply_precision() const { return apply_precision_; }
  Index rank() const { return length(pivots_); }
  const Indices& pivots() const { return pivots_; }
  // The columns of F that a block of this size needs in full precision.
  Index full_rank(Index size) const;
  // What the Cholesky factorisation of a block needs.
  Precision precision_for(const ConstMatrixRef& block) const;
  bool is_stable() const { return is_stable_; }

  // L^-1 r[S]
  Matrix pivot_coordinates(const ConstMatrixRef& r) const;
  // r -= F g, where this is known to leave r[S] = 0.
  void eliminate(MatrixRef r, const ConstMatrixRef& g,
                 Precision precision = Precision::full) const;
  // x[S] = L^-T g
  void set_pivots(MatrixRef x, Matrix g) const;

 private:
  Executor executor_;
  const Operator& matrix_;
  Indices pivots_;
  bool is_stable_;
  double floor_;
  Vector column_norms_;
  Matrix basis_;
  FloatMatrix rounded_;
  Precision apply_precision_ = Precision::full;
  Matrix lower_;
  Vector scale_;
  Vector diagonal_;
  Indices free_;
};

}  // namespace scrcd

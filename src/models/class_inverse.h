// The system of a Newton step for the softmax likelihood. With a column for
// each class, it finds alpha, b and a vector mu such that
//   K alpha + alpha / d + Q b + mu 1' = v,  Q' alpha = 0,  alpha 1 = 0,
// where d, entry by entry, is weight times probability over lambda.
#pragma once

#include "linalg/operand.h"
#include "operators/operator.h"

namespace scrcd {

struct ClassSolution {
  Matrix alpha;
  Matrix b;
};

// Solves it with K - F F' kept within `blocks`, a partition of the rows, and
// dropped between them. With a single block the result is exact. The `factors`
// hold one F for all classes, or one for each, and must outlive this.
class ClassInverse {
 public:
  ClassInverse(Executor executor, const Operator& kernel,
               std::vector<MatrixView> factors,
               const std::vector<Indices>& blocks, const ConstMatrixRef& d,
               const ConstMatrixRef& q);

  // If not, rounding has left the linear terms without information.
  bool is_definite() const { return is_definite_; }
  ClassSolution solve(const ConstMatrixRef& v) const;
  // How alpha[i, classes[i]] changes with the same entry of v.
  Vector precision(const Indices& classes) const;
  // Of I + W K / lambda, for the likelihood's curvature W, and of the
  // information in the differences between the columns of b.
  double log_determinant() const { return log_determinant_; }

 private:
  struct Block {
    Indices rows;
    std::vector<Matrix> bases;     // these rows of [F Q], for each factor
    std::vector<Matrix> inverses;  // E[c]
    Matrix root;                   // the Cholesky factor of their sum
    double log_determinant = 0;

    void add_inverse(const Executor& executor, const Matrix& remainder,
                     const Vector& d);
    Matrix solve(const Executor& executor, const Matrix& v) const;
  };

  // The coefficients of class c are width(c) of the core's, from starts_[c] on.
  Index width(Index c) const { return starts_[c + 1] - starts_[c]; }
  Index factor_of(Index c) const { return length(factors_) == 1 ? 0 : c; }
  Operand basis(const Block& block, Index c) const;
  void invert(const Executor& executor, Block& block, const Matrix& entries,
              const Matrix& d, const Matrix& q) const;
  // E[c] times the basis of c, side by side.
  Matrix images(const Executor& executor, const Block& block) const;
  void add_to_core(const Operator& kernel, const std::vector<Indices>& blocks,
                   Index first, const ConstMatrixRef& d,
                   const ConstMatrixRef& q);
  void add_prior();

  Executor executor_;
  std::vector<MatrixView> factors_;
  Index classes_;
  Index terms_;
  Indices starts_{0};
  std::vector<Block> blocks_;
  Matrix core_;
  bool is_definite_;
  double log_determinant_ = 0;
};

}  // namespace scrcd

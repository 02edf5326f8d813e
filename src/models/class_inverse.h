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

// F is `factor` with its rows times `scales`.
struct ClassFactor {
  MatrixView factor;
  MatrixView scales;
};

// Solves it with K - F F' kept within `blocks`, a partition of the rows, and
// dropped between them. With a single block the result is exact. The `factors`
// hold one F for all classes, or one for each.
class ClassInverse {
 public:
  ClassInverse(const Executor& executor, const Operator& kernel,
               const std::vector<ClassFactor>& factors,
               const std::vector<Indices>& blocks, const ConstMatrixRef& q,
               Index classes, Precision storage);

  // Makes it the inverse at this d, which must come before any solve. False if
  // rounding has left the linear terms without information.
  bool weigh(const Executor& executor, const ConstMatrixRef& d);

  Index rows() const { return rows_; }
  Index classes() const { return classes_; }
  Index terms() const { return terms_; }
  bool is_weighed() const { return is_weighed_; }
  ClassSolution solve(const Executor& executor, const ConstMatrixRef& v) const;
  // How alpha[i, classes[i]] changes with the same entry of v.
  Vector precision(const Executor& executor, const Indices& classes) const;
  // Of I + W K / lambda, for the likelihood's curvature W, and of the
  // information in the differences between the columns of b.
  double log_determinant() const { return log_determinant_; }

 private:
  struct Block {
    Indices rows;
    // For each factor: these rows of [F Q], and this block of K - F F'.
    std::vector<Matrix> bases;
    std::vector<FloatMatrix> rounded_bases;  // in their place
    std::vector<Matrix> remainders;
    std::vector<Matrix> inverses;  // E[c]
    Matrix root;                   // the Cholesky factor of their sum
    double log_determinant = 0;

    void weigh(const Executor& executor, const Matrix& d);
    void invert(const Executor& executor, const Matrix& remainder,
                const Vector& d, Matrix& inverse);
    Matrix solve(const Executor& executor, const Matrix& v) const;
  };

  // The coefficients of class c are width(c) of the core's, from starts_[c] on.
  Index width(Index c) const { return starts_[c + 1] - starts_[c]; }
  Index factor_of(Index c) const { return length(ranks_) == 1 ? 0 : c; }
  Operand basis(const Block& block, Index c) const;
  // E[c] times the basis of c, side by side.
  Matrix images(const Executor& executor, const Block& block) const;
  // Gives the batch's part of the coupling between the classes, as a root.
  Matrix add_to_core(const Executor& executor, const ConstMatrixRef& d,
                     Index first);
  // Where the coefficients of Q are in the core.
  Indices linear_places() const;
  void add_prior();

  Indices ranks_;
  Index rows_;
  Index classes_;
  Index terms_;
  Indices starts_{0};
  std::vector<Block> blocks_;
  Matrix core_;
  bool is_weighed_ = false;
  double log_determinant_ = 0;
};

}  // namespace scrcd

// The inverse of F F' + R + diag(noise), in time linear in the rows. Vecchia's
// approximation takes each run of near rows as given only some earlier ones,
// which makes the inverse of R + diag(noise) a product U U' of sparse factors.
// The coefficients of F then have the precision G = I + F'U U'F.
#pragma once

#include "models/pivoted_cloud.h"

namespace scrcd {

// For each run, its earlier neighbours and then so many `members`.
struct VecchiaPattern {
  std::vector<Indices> supports;
  Indices members;
};

class VecchiaInverse {
 public:
  // The pattern must outlive this.
  VecchiaInverse(const Executor& executor, PivotedCloud kernel,
                 const VecchiaPattern& pattern, const Vector& noise);

  Index size() const { return starts_.back(); }
  // The Cholesky factor of G.
  const Matrix& core() const { return core_; }

  struct Solution {
    Matrix alpha;
    Matrix coefficients;  // of F, times the core's transpose
  };
  Solution solve(const Executor& executor, const ConstMatrixRef& v) const;
  // Columns that have the inverse as their covariance, from standard `normals`
  // for each row and then for each pivot.
  Matrix draws(const Executor& executor, const ConstMatrixRef& normals) const;

 private:
  Index runs() const { return length(pattern_.members); }
  // Those of U for a run, on its support.
  Operand columns(Index run) const;
  // U t, where `of_run` gives the rows of t for a run.
  Matrix spread(const Executor& executor, Index width,
                const std::function<Matrix(Index)>& of_run) const;
  // U U'v
  Matrix sparse_solve(const Executor& executor, const ConstMatrixRef& v) const;
  // From U U'v and the right-hand side of the coefficients.
  Solution completed(const Executor& executor, Matrix alpha, Matrix sums) const;

  PivotedCloud kernel_;
  const VecchiaPattern& pattern_;
  Indices starts_{0};
  // One piece, which goes back to the system when it is freed.
  FloatMatrix entries_;
  Indices offsets_{0};
  Matrix core_;
};

}  // namespace scrcd

// Partial Cholesky factorisations A ~ F F', one for each way to choose pivots.
// RPCholesky: Chen, Epperly, Tropp and Webber, arXiv:2207.06503. Its
// accelerated form: Epperly, Tropp and Webber, arXiv:2410.03969.
#pragma once

#include <algorithm>

#include "linalg/psd_inverse.h"
#include "lowrank/factor_columns.h"
#include "operators/operator.h"
#include "runtime/random.h"

namespace scrcd {

enum class PivotRule { accelerated, simple, greedy, uniform };

class PivotedCholesky {
 public:
  // Starts at rank 0, with room for `capacity` columns.
  PivotedCholesky(Executor executor, const Operator& matrix, Index capacity);

  // Adds pivots up to `rank`, or until the relative trace error is `tol` or
  // only rounding noise is left.
  void extend(PivotRule rule, Index rank, double tol, Random& random);
  // Adds these pivots in order, but for those that depend on earlier ones.
  void extend(const Indices& pivots, double tol = 0);
  // Takes over a factor of the same matrix. Only at rank 0.
  void adopt(const ConstMatrixRef& factor, const Indices& pivots);
  // For a preconditioner F F' + ridge: errors well below the ridge are allowed,
  // and so is a matrix that turns out not to be psd without it. Small
  // columns are then applied and kept in single precision, until that is found
  // to hurt.
  void relax(double ridge) {
    is_strict_ = false;
    floor_ = ridge;
  }

  const Operator& matrix() const { return matrix_; }
  Index capacity() const { return factor_.capacity(); }
  Index rank() const { return length(pivots_); }
  const Indices& pivots() const { return pivots_; }
  SplitColumns columns() const { return factor_.first(rank()); }
  // The same as one matrix, unless it was relaxed for a ridge.
  ConstMatrixRef factor() const { return factor_.doubles(rank()); }
  // F[pivots[k], k]
  double pivot_entry(Index k) const { return pivot_entries_[k]; }
  // diag(A - F F'), with noise set to 0.
  const Vector& residual_diagonal() const { return residual_; }
  // trace(A - F F') for each rank from 0.
  const std::vector<double>& traces() const { return traces_; }
  // The squared norms of F's columns.
  Vector column_norms() const;
  double trace_error() const;
  // trace(A - F F'), noise and all.
  double unexplained() const { return std::max(0.0, unclamped_.sum()); }
  bool is_exact() const { return traces_.back() == 0; }

 private:
  // Accepts candidate j if its pivot is still above fractions[j] times the
  // value that it had before any candidate was accepted.
  void add_pivots(const Indices& candidates, const Vector& fractions,
                  Index rank, double tol);
  // `rows`: those of F so far, and `lower`: those of the new columns.
  void append_columns(const Indices& accepted, const ConstMatrixRef& rows,
                      const Matrix& lower, double tol);
  void subtract_known(MatrixRef added, const ConstMatrixRef& rows);
  void account_for(const Indices& accepted, double tol);
  void round_small_columns();
  bool has_lost_precision() const;
  // Drops the columns that single precision has touched, and uses it no more.
  void go_back();

  Executor executor_;
  const Operator& matrix_;
  Vector diagonal_;
  Vector residual_;
  Vector unclamped_;  // the same with its noise, and perhaps negative
  FactorColumns factor_;
  Matrix row_storage_;  // for the candidates' rows of F
  Indices pivots_;
  std::vector<double> pivot_entries_;
  std::vector<double> traces_;
  bool is_strict_ = true;
  double floor_ = 0;
  double noise_ = kNoise;  // relative to the diagonal
  // How many columns single precision has not touched, or could not.
  Index precise_count_;
};

// Whether F is the factor of `matrix` for these pivots, by a random probe.
bool is_factor_of(const Executor& executor, const Operator& matrix,
                  const ConstMatrixRef& factor, const Indices& pivots);

// The diagonal, unless it shows the matrix to be indefinite.
Vector psd_diagonal(const Operator& matrix);

}  // namespace scrcd

#include "linalg/psd_inverse.h"

#include <algorithm>
#include <cmath>

#include "linalg/indexing.h"
#include "linalg/triangular.h"
#include "runtime/error.h"
#include "runtime/memory.h"

namespace scrcd {

namespace {

constexpr Index kPanel = 48;

// Swaps indices i <= j of a symmetric matrix held in its lower triangle.
void swap_symmetric(MatrixRef a, Index i, Index j) {
  std::swap(a(i, i), a(j, j));
  for (Index k = 0; k < i; ++k) {
    std::swap(a(i, k), a(j, k));
  }
  for (Index k = i + 1; k < j; ++k) {
    std::swap(a(k, i), a(j, k));
  }
  for (Index k = j + 1; k < a.rows(); ++k) {
    std::swap(a(k, i), a(k, j));
  }
}

// Cholesky with the largest relative pivot first, until only noise is left.
// Returns the rank; the Schur complement stays in the trailing corner.
Index pivoted_cholesky(const Executor& executor, MatrixRef a, Vector& scale,
                       Indices& order) {
  const Index size = a.rows();
  Vector pivots = a.diagonal();
  Index rank = 0;
  for (bool more = true; more && rank < size;) {
    const Index first = rank;
    for (; rank < std::min(size, first + kPanel); ++rank) {
      const Index left = size - rank;
      Index best = 0;
      more = pivots.tail(left).cwiseQuotient(scale.tail(left)).maxCoeff(&best) >
             kNoise;
      if (!more) {
        break;
      }
      best += rank;
      swap_symmetric(a, rank, best);
      std::swap(pivots[rank], pivots[best]);
      std::swap(scale[rank], scale[best]);
      std::swap(order[rank], order[best]);
      auto column = a.block(rank, rank, left, 1);
      subtract_product(executor, column,
                       a.block(rank, first, left, rank - first),
                       a.block(rank, first, 1, rank - first).transpose());
      column(0, 0) = pivots[rank];
      column /= std::sqrt(pivots[rank]);
      pivots.tail(left) -= column.cwiseAbs2();
    }
    const auto panel = a.block(rank, first, size - rank, rank - first);
    subtract_product(executor, a.bottomRightCorner(size - rank, size - rank),
                     panel, panel.transpose(), Fill::lower);
  }
  return rank;
}

bool is_negligible(const ConstMatrixRef& a, const Vector& scale) {
  const Vector root = scale.cwiseSqrt();
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = j; i < a.rows(); ++i) {
      if (!(std::abs(a(i, j)) <= kIndefinite * root[i] * root[j])) {
        return false;
      }
    }
  }
  return true;
}

}  // namespace

MatrixRef PsdInverse::storage(Index size) {
  if (size > storage_.cols()) {
    storage_.resize(0, 0);
    // A stride that is a multiple of 16 would map columns to few cache sets.
    storage_ = large_matrix(round_up(size, 16) + 8, size);
  }
  size_ = size;
  return storage_.topLeftCorner(size, size);
}

bool PsdInverse::factor_definite(const Executor& executor, const Vector& scale,
                                 Precision precision) {
  order_.clear();
  return cholesky(executor, storage(size_), kNoise * scale, precision);
}

bool PsdInverse::factor_singular(const Executor& executor,
                                 const Vector& scale) {
  MatrixRef a = storage(size_);
  Vector permuted = scale.cwiseMax(std::numeric_limits<double>::min());
  order_ = index_range(size_);
  rank_ = pivoted_cholesky(executor, a, permuted, order_);
  const Index left = size_ - rank_;
  const bool is_psd =
      is_negligible(a.bottomRightCorner(left, left), permuted.tail(left));

  Matrix dependence = transpose(executor, a.bottomLeftCorner(left, rank_));
  solve_upper(executor, a.topLeftCorner(rank_, rank_), dependence);
  a.bottomLeftCorner(left, rank_) = dependence.transpose();
  overlap_ = Matrix::Identity(rank_, rank_);
  add_product(executor, overlap_, dependence, dependence.transpose(),
              Fill::lower);
  // If wildly different scales spoil E'E, drop T: that is still a solution,
  // though not the shortest.
  if (!cholesky(executor, overlap_, 1e-8 * overlap_.diagonal())) {
    a.bottomLeftCorner(left, rank_).setZero();
    overlap_.setIdentity();
  }
  return is_psd;
}

bool PsdInverse::factor(const Executor& executor, const Vector& scale,
                        const std::function<void(MatrixRef)>& fill) {
  fill(storage(scale.size()));
  if (factor_definite(executor, scale)) {
    return true;
  }
  fill(storage(scale.size()));
  return factor_singular(executor, scale);
}

Vector PsdInverse::quadratic_forms(const Executor& executor,
                                   const Matrix& b) const {
  Matrix x = b;
  if (order_.empty()) {
    solve_lower(executor, storage_.topLeftCorner(size_, size_), x);
    return squared_col_norms(executor, x);
  }
  solve(executor, x);
  return x.cwiseProduct(b).colwise().sum();
}

void PsdInverse::solve(const Executor& executor, MatrixRef b) const {
  if (order_.empty()) {
    solve_cholesky(executor, storage_.topLeftCorner(size_, size_), b);
    return;
  }
  // H^+ = E (E'E)^-1 (L L')^-1 (E'E)^-1 E'
  const auto dependence = storage_.block(rank_, 0, size_ - rank_, rank_);
  Matrix permuted = take_rows(b, order_);
  auto head = permuted.topRows(rank_);
  auto tail = permuted.bottomRows(size_ - rank_);
  add_product(executor, head, dependence.transpose(), tail);
  solve_cholesky(executor, overlap_, head);
  solve_cholesky(executor, storage_.topLeftCorner(rank_, rank_), head);
  solve_cholesky(executor, overlap_, head);
  tail = product(executor, dependence, head);
  put_rows(b, order_, permuted);
}

}  // namespace scrcd

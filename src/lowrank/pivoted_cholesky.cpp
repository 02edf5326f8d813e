#include "lowrank/pivoted_cholesky.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "linalg/triangular.h"
#include "runtime/error.h"
#include "runtime/memory.h"

namespace scrcd {

namespace {

// Candidates a round: enough that adding them is a large matrix product.
constexpr Index kBatch = 288;

// In a psd matrix, a zero on the diagonal has only zeros in its column. No
// method would look there, and a matrix of distances would pass for zero.
void check_zero_columns(const Operator& matrix, const Vector& diagonal) {
  constexpr Index kProbes = 16;
  Indices zeros;
  for (Index i = 0; i < diagonal.size(); ++i) {
    if (diagonal[i] == 0) {
      zeros.push_back(i);
    }
  }
  Matrix column(matrix.size(), 1);
  for (Index k = 0; k < length(zeros); k += ceil_div(length(zeros), kProbes)) {
    matrix.columns({zeros[k]}, column);
    if (column.cwiseAbs().maxCoeff() > kIndefinite * diagonal.maxCoeff()) {
      throw indefinite_error("diagonal entry " + std::to_string(zeros[k] + 1) +
                             " is zero, but its column is not");
    }
  }
}

}  // namespace

PivotedCholesky::PivotedCholesky(Executor executor, const Operator& matrix,
                                 Index capacity)
    : executor_(std::move(executor)),
      matrix_(matrix),
      diagonal_(matrix.diagonal().cwiseMax(0)),
      residual_(diagonal_),
      unclamped_(diagonal_),
      factor_(executor_, matrix.size(), std::min(capacity, matrix.size())),
      row_storage_(large_matrix(kBatch, factor_.capacity())),
      traces_{residual_.sum()},
      precise_count_(factor_.capacity()) {}

double PivotedCholesky::trace_error() const {
  return is_exact() ? 0 : traces_.back() / traces_.front();
}

Vector PivotedCholesky::column_norms() const {
  return Eigen::Map<const Vector>(traces_.data(), rank()) -
         Eigen::Map<const Vector>(traces_.data() + 1, rank());
}

void PivotedCholesky::extend(PivotRule rule, Index rank, double tol,
                             Random& random) {
  rank = std::min(rank, factor_.capacity());
  const Index size = matrix_.size();
  const auto wants_more = [&] {
    return this->rank() < rank && trace_error() > tol;
  };
  if (rule == PivotRule::uniform) {
    is_strict_ = false;
    const Indices order = random.distinct(size, size);
    for (Index first = 0; first < size && wants_more(); first += kBatch) {
      const Index count = std::min(kBatch, size - first);
      add_pivots(slice(order, first, count), Vector::Zero(count), rank, tol);
    }
    return;
  }
  while (wants_more()) {
    const Index count =
        rule == PivotRule::accelerated
            ? std::min({kBatch, 4 * (rank - this->rank()), 32 + this->rank()})
            : 1;
    Indices candidates(count);
    Vector fractions = Vector::Zero(count);
    if (rule == PivotRule::greedy) {
      residual_.maxCoeff(candidates.data());
    } else {
      const WeightedSampler sampler(residual_);
      for (Index j = 0; j < count; ++j) {
        candidates[j] = sampler.draw(random);
        fractions[j] = random.uniform();
      }
    }
    add_pivots(candidates, fractions, rank, tol);
  }
}

// Pivots that were not chosen by size may be tiny, and then magnify rounding
// errors into negative diagonals that prove nothing.
void PivotedCholesky::extend(const Indices& pivots, double tol) {
  is_strict_ = false;
  for (Index first = 0; first < length(pivots) && trace_error() > tol;) {
    const Index count = std::min(kBatch, length(pivots) - first);
    const double floor = floor_;
    add_pivots(slice(pivots, first, count), Vector::Zero(count),
               factor_.capacity(), tol);
    // Going back to full precision has dropped some of them.
    first = floor_ == floor ? first + count : 0;
  }
}

void PivotedCholesky::adopt(const ConstMatrixRef& factor,
                            const Indices& pivots) {
  is_strict_ = false;
  const Index count = std::min(factor.cols(), factor_.capacity());
  MatrixRef room = factor_.room_after(0, count);
  executor_.for_chunks(count, 16, [&](Index first, Index width) {
    room.middleCols(first, width) = factor.middleCols(first, width);
  });
  account_for(slice(pivots, 0, count), -1);
}

void PivotedCholesky::add_pivots(const Indices& candidates,
                                 const Vector& fractions, Index rank,
                                 double tol) {
  const Index count = length(candidates);
  Matrix schur(count, count);
  matrix_.block(candidates, candidates, schur);
  Eigen::Map<Matrix> rows(row_storage_.data(), count, this->rank());
  factor_.take_rows(candidates, rows);
  subtract_product(executor_, schur, rows, rows.transpose(), Fill::lower);
  const Vector before = schur.diagonal();

  // Column k of `lower` eliminates the k-th accepted candidate.
  Matrix lower = Matrix::Zero(count, count);
  Indices places;
  Indices accepted;
  for (Index j = 0; j < count && this->rank() + length(places) < rank; ++j) {
    const Index index = candidates[j];
    const Index k = length(places);
    const double noise = noise_ * diagonal_[index];
    const double pivot = before[j] - lower.row(j).head(k).squaredNorm();
    if (!(before[j] > noise)) {
      residual_[index] = 0;
    }
    if (!(pivot > std::max(noise, fractions[j] * before[j])) ||
        residual_[index] == 0 ||
        std::count(accepted.begin(), accepted.end(), index) > 0) {
      continue;
    }
    auto column = lower.block(j, k, count - j, 1);
    column = schur.block(j, j, count - j, 1);
    subtract_product(executor_, column, lower.block(j, 0, count - j, k),
                     lower.block(j, 0, 1, k).transpose());
    column(0, 0) = pivot;
    column /= std::sqrt(pivot);
    places.push_back(j);
    accepted.push_back(index);
  }
  executor_.for_chunks(rows.cols(), 256, [&](Index first, Index cols) {
    for (Index col = first; col < first + cols; ++col) {
      for (Index k = 0; k < length(places); ++k) {
        rows(k, col) = rows(places[k], col);
      }
    }
  });
  append_columns(accepted, rows.topRows(length(places)),
                 take_rows(lower.leftCols(length(places)), places), tol);
}

void PivotedCholesky::append_columns(const Indices& accepted,
                                     const ConstMatrixRef& rows,
                                     const Matrix& lower, double tol) {
  MatrixRef added = factor_.room_after(rank(), length(accepted));
  matrix_.columns(accepted, added);
  subtract_known(added, rows);
  solve_rows(executor_, lower, added);
  // Make F[pivots, ] exactly triangular.
  executor_.for_chunks(added.cols(), 32, [&](Index col, Index cols) {
    put_rows(added.middleCols(col, cols), pivots_, Matrix::Zero(rank(), cols));
  });
  put_rows(added, accepted, lower);
  factor_.keep_after(rank(), added.cols());
  account_for(accepted, tol);
  if (precise_count_ < rank() && has_lost_precision()) {
    go_back();
  }
  round_small_columns();
}

// added -= F rows'
void PivotedCholesky::subtract_known(MatrixRef added,
                                     const ConstMatrixRef& rows) {
  const Vector norms = column_norms();
  SplitColumns known = columns();
  if (!factor_.has_floats()) {
    known = split_for_precision(known.head, norms, floor_);
  }
  const Index small = known.tail.cols;
  if (small > 0) {
    precise_count_ = std::min(precise_count_, rank());
  }
  // A pivot near the level of those errors would magnify them.
  noise_ = std::max(noise_, 1e-6 * norms.tail(small).sum() / traces_[0]);
  subtract_product(executor_, added, known.head,
                   rows.leftCols(known.head.cols).transpose());
  subtract_product(executor_, added, known.tail,
                   rows.rightCols(small).transpose(), Fill::all,
                   Precision::single);
}

// Once they are small together with all that can follow them, single precision
// is all that these columns will be used in.
void PivotedCholesky::round_small_columns() {
  if (factor_.has_floats() || factor_.capacity() < rank() + 2 * kBatch) {
    return;
  }
  Vector norms(rank() + 1);
  norms << column_norms(), traces_.back();
  const Index full = full_precision_columns(norms, matrix_.size(), floor_);
  if (full < rank()) {
    factor_.round_from(full, rank(), kBatch);
    precise_count_ = std::min(precise_count_, full);
  }
}

// Rows far from the rest keep large entries in late columns, and small pivots
// near them magnify the errors. F F' then exceeds A, which its diagonal shows.
bool PivotedCholesky::has_lost_precision() const {
  const double excess = -unclamped_.cwiseMin(0).sum();
  const double allowed = std::min(0.25 * floor_, 0.01 * unclamped_.sum());
  return !(excess <= allowed);
}

void PivotedCholesky::go_back() {
  const Indices kept = slice(pivots_, 0, precise_count_);
  factor_.drop_floats();
  precise_count_ = factor_.capacity();
  floor_ = 0;
  noise_ = kNoise;
  pivots_.clear();
  pivot_entries_.clear();
  traces_.resize(1);
  residual_ = diagonal_;
  unclamped_ = diagonal_;
  account_for(kept, -1);
}

// Takes in the columns after the current rank, as many as `tol` needs.
void PivotedCholesky::account_for(const Indices& accepted, double tol) {
  const Index first = rank();
  const MatrixRef added = factor_.room_after(first, length(accepted));
  const Vector norms = squared_col_norms(executor_, added);
  for (Index k = 0; k < norms.size(); ++k) {
    pivots_.push_back(accepted[k]);
    pivot_entries_.push_back(added(accepted[k], k));
    traces_.push_back(std::max(0.0, traces_.back() - norms[k]));
    if (traces_.back() < tol * traces_.front()) {
      break;
    }
  }
  const Vector explained =
      squared_row_norms(executor_, added.leftCols(rank() - first));
  residual_ -= explained;
  unclamped_ -= explained;
  for (Index i = 0; i < residual_.size(); ++i) {
    if (is_strict_ && !(residual_[i] >= -kIndefinite * diagonal_[i])) {
      throw indefinite_error("elimination leaves diagonal entry " +
                             std::to_string(i + 1) + " negative");
    }
    if (!(residual_[i] > noise_ * diagonal_[i])) {
      residual_[i] = 0;
    }
  }
  put_rows(residual_, pivots_, Vector::Zero(rank()));
  traces_.back() = residual_.sum();
}

bool is_factor_of(const Executor& executor, const Operator& matrix,
                  const ConstMatrixRef& factor, const Indices& pivots) {
  const Matrix lower = take_rows(factor, pivots);
  const Vector diagonal = take_rows(matrix.diagonal(), pivots);
  const Vector gap = lower.rowwise().squaredNorm() - diagonal;
  if (!lower.isLowerTriangular(0) || !(lower.diagonal().array() > 0).all() ||
      !(gap.cwiseAbs().array() <= kNoise * diagonal.array()).all()) {
    return false;
  }
  const Matrix probe = Random(1).matrix(length(pivots), 1);
  Matrix image = Matrix::Zero(matrix.size(), 1);
  matrix.add_columns_product(pivots, probe, image);
  const double size = image.lpNorm<Eigen::Infinity>();
  subtract_product(executor, image, factor,
                   product(executor, lower.transpose(), probe));
  return image.lpNorm<Eigen::Infinity>() <= 1e-11 * size;
}

Vector psd_diagonal(const Operator& matrix) {
  Vector diagonal = matrix.diagonal();
  Index least = 0;
  if (diagonal.minCoeff(&least) < 0) {
    throw indefinite_error("diagonal entry " + std::to_string(least + 1) +
                           " is negative");
  }
  check_zero_columns(matrix, diagonal);
  return diagonal;
}

}  // namespace scrcd

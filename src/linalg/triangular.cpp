// Each routine halves the triangle, so nearly all its work is matrix products.
#include "linalg/triangular.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "linalg/indexing.h"

namespace scrcd {

namespace {

constexpr Index kLeaf = 24;
constexpr Index kManyColumns = 16;

Index first_half(Index size) { return round_up(size / 2, kLeaf); }

void solve_rows_leaf(const simd::Loops& loops, const ConstMatrixRef& lower,
                     MatrixRef b) {
  std::array<double, kLeaf> row{};
  for (Index j = 0; j < lower.rows(); ++j) {
    for (Index k = 0; k < j; ++k) {
      row[k] = lower(j, k);
    }
    loops.multiply(b.rows(), j, 1, -1, {b.data(), b.outerStride()},
                   {row.data(), kLeaf}, target(b, 0, j));
    b.col(j) *= 1 / lower(j, j);
  }
}

// b = b L^-1
void solve_rows_leaf_backwards(const simd::Loops& loops,
                               const ConstMatrixRef& lower, MatrixRef b) {
  const Index size = lower.rows();
  for (Index j = size - 1; j >= 0; --j) {
    if (j + 1 < size) {
      loops.multiply(b.rows(), size - j - 1, 1, -1, Operand(b).from(0, j + 1),
                     Operand(lower).from(j + 1, j), target(b, 0, j));
    }
    b.col(j) *= 1 / lower(j, j);
  }
}

// Many short columns are solved as rows, along which the vectors then run.
void solve_as_rows(const Executor& executor, decltype(solve_rows_leaf) solve,
                   const ConstMatrixRef& lower, MatrixRef& b) {
  executor.for_chunks(b.cols(), 192, [&](Index col, Index cols) {
    Matrix rows = Matrix::Zero(round_up(cols, 8), b.rows());
    rows.topRows(cols) = b.middleCols(col, cols).transpose();
    solve(executor.loops(), lower, rows);
    b.middleCols(col, cols) = rows.topRows(cols).transpose();
  });
}

void solve_rows_halves(const Executor& executor, const ConstMatrixRef& lower,
                       MatrixRef b, Precision precision) {
  if (lower.rows() <= kLeaf) {
    executor.for_chunks(b.rows(), 192, [&](Index row, Index rows) {
      solve_rows_leaf(executor.loops(), lower, b.middleRows(row, rows));
    });
    return;
  }
  const Index head = first_half(lower.rows());
  const Index tail = lower.rows() - head;
  solve_rows(executor, lower.topLeftCorner(head, head), b.leftCols(head),
             precision);
  subtract_product(executor, b.rightCols(tail), b.leftCols(head),
                   lower.bottomLeftCorner(tail, head).transpose(), Fill::all,
                   precision);
  solve_rows(executor, lower.bottomRightCorner(tail, tail), b.rightCols(tail),
             precision);
}

bool cholesky_leaf(MatrixRef a, const Eigen::Ref<const Vector>& floor) {
  const Index size = a.rows();
  for (Index j = 0; j < size; ++j) {
    if (!(a(j, j) > floor[j])) {
      return false;
    }
    a.col(j).tail(size - j) /= std::sqrt(a(j, j));
    for (Index k = j + 1; k < size; ++k) {
      a.col(k).tail(size - k) -= a(k, j) * a.col(j).tail(size - k);
    }
  }
  return true;
}

}  // namespace

void solve_lower(const Executor& executor, const ConstMatrixRef& lower,
                 MatrixRef b) {
  const Index size = lower.rows();
  if (size <= kLeaf && b.cols() >= kManyColumns) {
    solve_as_rows(executor, solve_rows_leaf, lower, b);
    return;
  }
  if (size <= kLeaf) {
    for (Index c = 0; c < b.cols(); ++c) {
      for (Index j = 0; j < size; ++j) {
        b(j, c) /= lower(j, j);
        b.col(c).tail(size - j - 1) -=
            b(j, c) * lower.col(j).tail(size - j - 1);
      }
    }
    return;
  }
  const Index head = first_half(size);
  const Index tail = size - head;
  solve_lower(executor, lower.topLeftCorner(head, head), b.topRows(head));
  subtract_product(executor, b.bottomRows(tail),
                   lower.bottomLeftCorner(tail, head), b.topRows(head));
  solve_lower(executor, lower.bottomRightCorner(tail, tail),
              b.bottomRows(tail));
}

void solve_upper(const Executor& executor, const ConstMatrixRef& lower,
                 MatrixRef b) {
  const Index size = lower.rows();
  if (size <= kLeaf && b.cols() >= kManyColumns) {
    solve_as_rows(executor, solve_rows_leaf_backwards, lower, b);
    return;
  }
  if (size <= kLeaf) {
    for (Index c = 0; c < b.cols(); ++c) {
      for (Index j = size - 1; j >= 0; --j) {
        b(j, c) -=
            lower.col(j).tail(size - j - 1).dot(b.col(c).tail(size - j - 1));
        b(j, c) /= lower(j, j);
      }
    }
    return;
  }
  const Index head = first_half(size);
  const Index tail = size - head;
  solve_upper(executor, lower.bottomRightCorner(tail, tail),
              b.bottomRows(tail));
  subtract_product(executor, b.topRows(head),
                   lower.bottomLeftCorner(tail, head).transpose(),
                   b.bottomRows(tail));
  solve_upper(executor, lower.topLeftCorner(head, head), b.topRows(head));
}

void solve_cholesky(const Executor& executor, const ConstMatrixRef& lower,
                    MatrixRef b) {
  solve_lower(executor, lower, b);
  solve_upper(executor, lower, b);
}

void solve_rows(const Executor& executor, const ConstMatrixRef& lower,
                MatrixRef b, Precision precision) {
  // Rows are independent, so with a small triangle each task solves its own.
  if (lower.rows() > 16 * kLeaf) {
    solve_rows_halves(executor, lower, b, precision);
    return;
  }
  const Executor serial = executor.serial();
  executor.for_chunks(b.rows(), 192, [&](Index row, Index rows) {
    solve_rows_halves(serial, lower, b.middleRows(row, rows), precision);
  });
}

Matrix transposed_inverse(const Executor& executor, const ConstMatrixRef& lower,
                          Precision precision) {
  const Index size = lower.rows();
  const Executor serial = executor.serial();
  Matrix inverse = Matrix::Identity(size, size);
  executor.for_chunks(size, size < 400 ? 48 : 96, [&](Index row, Index rows) {
    solve_rows(serial, lower.bottomRightCorner(size - row, size - row),
               inverse.block(row, row, rows, size - row), precision);
  });
  return inverse;
}

void cholesky_inverse(const Executor& executor, const ConstMatrixRef& lower,
                      Matrix& inverse, Precision precision) {
  const Index size = lower.rows();
  const Matrix root = transposed_inverse(executor, lower, precision);
  inverse.setZero(size, size);
  // The root is upper triangular, so its first columns are short.
  constexpr Index kWidth = 48;
  const Index width = std::max(kWidth, round_up(size / 8, kWidth));
  for (Index col = 0; col < size; col += width) {
    const Index end = std::min(size, col + width);
    const auto part = root.block(0, col, end, end - col);
    add_product(executor, inverse.topLeftCorner(end, end), part,
                part.transpose(), Fill::lower, precision);
  }
  mirror_lower(executor, inverse);
}

bool cholesky(const Executor& executor, MatrixRef a,
              const Eigen::Ref<const Vector>& floor, Precision precision) {
  if (a.rows() <= kLeaf) {
    return cholesky_leaf(a, floor);
  }
  const Index head = first_half(a.rows());
  const Index tail = a.rows() - head;
  if (!cholesky(executor, a.topLeftCorner(head, head), floor.head(head),
                precision)) {
    return false;
  }
  auto below = a.bottomLeftCorner(tail, head);
  solve_rows(executor, a.topLeftCorner(head, head), below, precision);
  subtract_product(executor, a.bottomRightCorner(tail, tail), below,
                   below.transpose(), Fill::lower, precision);
  return cholesky(executor, a.bottomRightCorner(tail, tail), floor.tail(tail),
                  precision);
}

}  // namespace scrcd

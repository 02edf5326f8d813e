#include "preconditioners/woodbury.h"

#include <algorithm>
#include <utility>

#include "linalg/product.h"
#include "runtime/memory.h"
#include "runtime/random.h"

namespace scrcd {

namespace {

// gram += left' right in the lower triangle.
void add_gram(const Executor& executor, Matrix& gram, const SplitColumns& left,
              const SplitColumns& right, Precision precision) {
  const Index head = right.head.cols;
  const Index tail = right.tail.cols;
  add_product(executor, gram.topLeftCorner(head, head), left.head.transpose(),
              right.head, Fill::lower);
  add_product(executor, gram.bottomLeftCorner(tail, head),
              left.tail.transpose(), right.head);
  add_product(executor, gram.bottomRightCorner(tail, tail),
              left.tail.transpose(), right.tail, Fill::lower, precision);
}

// out = diag(scales) a
void scale_rows(const Executor& executor, const Operand& a,
                const Vector& scales, MatrixRef out) {
  executor.for_chunks(a.cols, 64, [&](Index col, Index cols) {
    a.middle_cols(col, cols).copy_to(out.middleCols(col, cols));
    out.middleCols(col, cols).array().colwise() *= scales.array();
  });
}

// Whether `gram` is F' diag(weights) F to well within `floor`, by two steps of
// the power method on their difference. Rows that repeat repeat their rounding
// errors too, which then add up far beyond what chance would give.
bool is_precise(const Executor& executor, const ConstMatrixRef& gram,
                const Operand& factor, const Vector& weights, double floor) {
  const auto error_on = [&](const Matrix& v) -> Matrix {
    const Matrix image = weights.asDiagonal() * product(executor, factor, v);
    return symmetric_product(executor, gram, v) -
           product(executor, factor.transpose(), image);
  };
  // The norm of this is about the Frobenius norm, which bounds the 2-norm.
  const Matrix first = error_on(Random(1).matrix(gram.rows(), 1, true));
  return first.norm() <= 0.2 * floor ||
         error_on(first).norm() <= 0.1 * floor * first.norm();
}

}  // namespace

Matrix weighted_gram(const Executor& executor, const SplitColumns& factor,
                     const Vector& weights, Precision precision) {
  const double heaviest = weights.maxCoeff();
  Matrix gram = large_matrix(factor.cols(), factor.cols());
  executor.for_chunks(gram.cols(), 128, [&](Index col, Index cols) {
    gram.middleCols(col, cols).setZero();
  });
  if (weights.minCoeff() == heaviest) {
    add_gram(executor, gram, factor, factor, precision);
  } else {
    constexpr Index kRows = 1024;
    Matrix scaled(std::min(kRows, factor.rows()), factor.cols());
    for (Index row = 0; row < factor.rows(); row += kRows) {
      const Index count = std::min(kRows, factor.rows() - row);
      const SplitColumns rows(
          factor.head.block(row, 0, count, factor.head.cols),
          factor.tail.block(row, 0, count, factor.tail.cols));
      auto head = scaled.topLeftCorner(count, rows.head.cols);
      auto tail = scaled.topRightCorner(count, rows.tail.cols);
      const Vector scales = weights.segment(row, count) / heaviest;
      scale_rows(executor, rows.head, scales, head);
      scale_rows(executor, rows.tail, scales, tail);
      add_gram(executor, gram, {head, tail}, rows, precision);
    }
  }
  executor.for_chunks(gram.cols(), 128, [&](Index col, Index cols) {
    gram.middleCols(col, cols) *= heaviest;
  });
  return gram;
}

Woodbury::Woodbury(Executor executor, const LowRank& low_rank,
                   const Vector& diagonal, const Vector& multipliers)
    : executor_(std::move(executor)),
      low_rank_(low_rank),
      inverse_diagonal_(diagonal.cwiseInverse()) {
  const SplitColumns factor =
      low_rank.factor.tail.cols > 0
          ? low_rank.factor
          : split_for_precision(low_rank.factor.head, low_rank.norms,
                                multipliers.minCoeff() * diagonal.minCoeff());
  Matrix gram =
      weighted_gram(executor_, factor, inverse_diagonal_, Precision::single);
  const Index rest = factor.tail.cols;
  if (rest > 0 &&
      !is_precise(executor_, gram.bottomRightCorner(rest, rest), factor.tail,
                  inverse_diagonal_, multipliers.minCoeff())) {
    gram = weighted_gram(executor_, factor, inverse_diagonal_);
  }
  // The subtraction in apply() cancels. Below this multiplier its rounding
  // errors could make M indefinite, so a larger one stands in.
  const double least = 16 * std::numeric_limits<double>::epsilon() *
                       (gram.size() > 0 ? gram.diagonal().maxCoeff() : 0.0);
  for (Index j = 0; j < multipliers.size(); ++j) {
    if (j == 0 || multipliers[j] != multipliers[j - 1]) {
      multipliers_.push_back(std::max(multipliers[j], least));
    }
    core_of_.push_back(length(multipliers_) - 1);
  }
  cores_.resize(multipliers_.size());
  for (Index k = 0; k < length(cores_); ++k) {
    const Vector scale = gram.diagonal().array() + multipliers_[k];
    cores_[k].factor(executor_, scale, [&](MatrixRef core) {
      executor_.for_chunks(gram.cols(), 128, [&](Index col, Index cols) {
        core.middleCols(col, cols) = gram.middleCols(col, cols);
      });
      core.diagonal() = scale;
    });
  }
}

Matrix Woodbury::apply(const Matrix& r, const Indices& columns) const {
  Matrix z = inverse_diagonal_.asDiagonal() * r;
  const auto& [head, tail] = low_rank_.factor;
  Matrix weights = Matrix::Zero(head.cols + tail.cols, r.cols());
  add_product(executor_, weights.topRows(head.cols), head.transpose(), z);
  add_product(executor_, weights.bottomRows(tail.cols), tail.transpose(), z);
  for (Index j = 0, next = 0; j < r.cols(); j = next) {
    while (next < r.cols() && core_of(columns[next]) == core_of(columns[j])) {
      ++next;
    }
    cores_[core_of(columns[j])].solve(executor_,
                                      weights.middleCols(j, next - j));
  }
  z = r;
  subtract_product(executor_, z, head, weights.topRows(head.cols));
  subtract_product(executor_, z, tail, weights.bottomRows(tail.cols));
  for (Index j = 0; j < r.cols(); ++j) {
    z.col(j).array() *=
        inverse_diagonal_.array() / multipliers_[core_of(columns[j])];
  }
  return z;
}

}  // namespace scrcd

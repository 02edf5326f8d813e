#include "preconditioners/neighbour_inverse.h"

#include <algorithm>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "linalg/triangular.h"

namespace scrcd {

namespace {

constexpr Index kCheckedColumns = 3;
// Of r'M^-1 r in single precision, relatively.
constexpr double kSingleError = 1e-3;

}  // namespace

NeighbourInverse::NeighbourInverse(Executor executor, SchurComplement schur,
                                   Supports supports, Index max_block_size)
    : executor_(std::move(executor)),
      schur_(std::move(schur)),
      supports_(std::move(supports)),
      columns_(supports_.members.size()) {
  Index size = 1;
  for (const Indices& support : supports_.indices) {
    size = std::max(size, length(support));
  }
  SchurBlocks(executor_, schur_, size, max_block_size)
      .for_each(supports_.indices,
                [&](SchurBlock& block, Index group, const Executor& inner) {
                  find_columns(block, group, inner);
                });
  schur_.round_basis();
}

// With L the Cholesky factor of the support's block, these are the last columns
// of L^-T. A singular block gets its diagonal instead.
void NeighbourInverse::find_columns(SchurBlock& block, Index group,
                                    const Executor& executor) {
  const Index size = length(block.indices());
  const Index width = supports_.members[group];
  Matrix columns = Matrix::Zero(size, width);
  columns.bottomRows(width).setIdentity();
  block.factor(executor);
  if (block.is_definite()) {
    solve_upper(executor, block.entries(), columns);
    if (group >= length(columns_) - supports_.details) {
      // In the whitened members, the mean's own residual has this direction.
      const Vector mean =
          (block.entries()
               .bottomRightCorner(width, width)
               .triangularView<Eigen::Lower>()
               .transpose() *
           take_rows(supports_.weights, block.indices()).bottomRows(width))
              .normalized();
      columns -= (columns * mean).eval() * mean.transpose();
    }
  } else {
    const Matrix diagonal = take_rows(schur_.diagonal(), block.indices());
    columns.bottomRows(width).diagonal() =
        diagonal.bottomRows(width).cwiseSqrt().cwiseInverse();
  }
  // A column u has u'A u = 1. This is what its rounding errors add to that.
  FloatMatrix rounded = columns.cast<float>();
  const Vector errors =
      (rounded.cast<double>() - columns).cwiseAbs2().transpose() *
      block.scale();
  if ((errors.array() <= 1e-4).all()) {
    columns_[group].rounded = std::move(rounded);
  } else {
    columns_[group].exact = std::move(columns);
  }
}

// U U' r for the columns of one group, on its support.
Matrix NeighbourInverse::group_product(Index group, const Matrix& r,
                                       Precision precision) const {
  const Executor serial = executor_.serial();
  const auto& [rounded, exact] = columns_[group];
  const Operand u = rounded.size() > 0 ? Operand(rounded) : Operand(exact);
  precision = rounded.size() > 0 ? precision : Precision::full;
  Matrix whitened = Matrix::Zero(u.cols, r.cols());
  add_product(serial, whitened, u.transpose(),
              take_rows(r, supports_.indices[group]), Fill::all, precision);
  Matrix part = Matrix::Zero(u.rows, r.cols());
  add_product(serial, part, u, whitened, Fill::all, precision);
  return part;
}

Matrix NeighbourInverse::apply(const Matrix& r,
                               const Indices& /*columns*/) const {
  if (r.cols() <= kFewColumns || schur_.apply_precision() == Precision::full) {
    return apply_in(Precision::full, r);
  }
  Matrix z = apply_in(wide_precision_.value_or(Precision::single), r);
  if (wide_precision_) {
    return z;
  }
  // An error counts by its products with other residuals.
  const Matrix probes = r.leftCols(kCheckedColumns);
  const Matrix exact = apply_in(Precision::full, probes);
  const Vector norms =
      probes.cwiseProduct(exact).colwise().sum().cwiseSqrt().transpose();
  const Matrix errors = product(executor_, probes.transpose(),
                                Matrix(z.leftCols(kCheckedColumns) - exact));
  const bool is_close = (errors.array().abs() <=
                         kSingleError * (norms * norms.transpose()).array())
                            .all();
  wide_precision_ = is_close ? Precision::single : Precision::full;
  return is_close ? z : apply_in(Precision::full, r);
}

Matrix NeighbourInverse::apply_in(Precision precision, const Matrix& r) const {
  Matrix g = schur_.pivot_coordinates(r);
  Matrix left = r;
  schur_.eliminate(left, g, precision);

  // Supports overlap, so their parts are added in order on one thread.
  constexpr Index kMostGroups = 256;
  constexpr Index kMostNumbers = 1 << 21;
  const Index size = columns_.empty() ? 1 : length(supports_.indices.back());
  const Index batch =
      std::max(std::min(kMostNumbers / size / r.cols(), kMostGroups),
               Index{2} * executor_.threads());
  Matrix z = Matrix::Zero(r.rows(), r.cols());
  std::vector<Matrix> parts(batch);
  for (Index first = 0; first < length(columns_); first += batch) {
    const Index count = std::min(batch, length(columns_) - first);
    executor_.for_each(count, [&](Index k) {
      parts[k] = group_product(first + k, left, precision);
    });
    executor_.for_each(r.cols(), [&](Index j) {
      for (Index k = 0; k < count; ++k) {
        add_to_rows(z.col(j), supports_.indices[first + k], parts[k].col(j));
      }
    });
  }
  subtract_product(executor_, g, schur_.basis(), z, Fill::all, precision);
  schur_.set_pivots(z, g);
  return z;
}

}  // namespace scrcd

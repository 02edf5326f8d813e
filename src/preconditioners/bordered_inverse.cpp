#include "preconditioners/bordered_inverse.h"

#include <algorithm>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/psd_inverse.h"
#include "linalg/triangular.h"
#include "operators/locality.h"

namespace scrcd {

namespace {

// New rows may lie anywhere, so few of them share their neighbours.
constexpr Index kGroupSize = 8;
constexpr Index kNeighbours = 400;
// Rows from all over, which carry the smooth part of the kernel.
constexpr Index kAnchors = 150;

}  // namespace

BorderedInverse::BorderedInverse(Executor executor,
                                 std::shared_ptr<const Preconditioner> first,
                                 Index size)
    : executor_(std::move(executor)),
      first_(std::move(first)),
      first_size_(size) {}

std::shared_ptr<const Preconditioner> BorderedInverse::make(
    const Executor& executor, const Operator& matrix,
    const std::shared_ptr<const Preconditioner>& earlier, Index size) {
  const auto* bordered = dynamic_cast<const BorderedInverse*>(earlier.get());
  auto inverse = std::make_shared<BorderedInverse>(
      bordered != nullptr ? *bordered
                          : BorderedInverse(executor, earlier, size));
  if (inverse->is_exact()) {
    return inverse->add_exact_border(matrix, size) ? inverse : nullptr;
  }
  const Vector scale = matrix.diagonal();
  Indices before = index_range(size);
  Random random(1);
  for (const Indices& members : local_blocks(
           executor, matrix,
           slice(index_range(matrix.size()), size, matrix.size() - size),
           kGroupSize, random)) {
    if (!inverse->add_local_border(matrix, scale, members, before)) {
      return nullptr;
    }
    before.insert(before.end(), members.begin(), members.end());
  }
  return inverse;
}

bool BorderedInverse::add_exact_border(const Operator& matrix, Index size) {
  const Index count = matrix.size() - size;
  Border border{index_range(matrix.size()), Matrix(matrix.size(), count)};
  Matrix entries(matrix.size(), count);
  matrix.columns(slice(border.support, size, count), entries);
  border.columns.topRows(size) =
      -apply(entries.topRows(size), index_range(count));
  border.columns.bottomRows(count).setIdentity();
  Matrix schur = product(executor_, entries.transpose(), border.columns);
  if (!cholesky(executor_, schur,
                kNoise * entries.bottomRows(count).diagonal())) {
    return false;
  }
  solve_rows(executor_, schur, border.columns);
  borders_.push_back(std::make_shared<Border>(std::move(border)));
  return true;
}

// As in NeighbourInverse, these are the last columns of L^-T.
bool BorderedInverse::add_local_border(const Operator& matrix,
                                       const Vector& scale,
                                       const Indices& members,
                                       const Indices& earlier) {
  Indices support = with_anchors(
      most_correlated(matrix, scale, members, earlier, kNeighbours),
      first_size_, kAnchors);
  support.insert(support.end(), members.begin(), members.end());
  Matrix block(length(support), length(support));
  matrix.principal_block(support, block);
  if (!cholesky(executor_, block, kNoise * take_rows(scale, support).col(0))) {
    return false;
  }
  Matrix columns = Matrix::Zero(length(support), length(members));
  columns.bottomRows(length(members)).setIdentity();
  solve_upper(executor_, block, columns);
  borders_.push_back(
      std::make_shared<Border>(Border{std::move(support), std::move(columns)}));
  return true;
}

Matrix BorderedInverse::whitened(const Border& border, const Matrix& r) const {
  return product(executor_, border.columns.transpose(),
                 take_rows(r, border.support));
}

Matrix BorderedInverse::apply(const Matrix& r, const Indices& columns) const {
  Matrix z = Matrix::Zero(r.rows(), r.cols());
  z.topRows(first_size_) = first_->apply(r.topRows(first_size_), columns);
  for (const auto& border : borders_) {
    add_to_rows(z, border->support,
                product(executor_, border->columns, whitened(*border, r)));
  }
  return z;
}

Vector BorderedInverse::quadratic_forms(const Matrix& r) const {
  Vector forms = first_->quadratic_forms(r.topRows(first_size_));
  for (const auto& border : borders_) {
    forms += whitened(*border, r).colwise().squaredNorm().transpose();
  }
  return forms;
}

}  // namespace scrcd

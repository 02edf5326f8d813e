#include "models/vecchia_inverse.h"

#include <algorithm>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/triangular.h"
#include "runtime/memory.h"

namespace scrcd {

namespace {

constexpr Index kMostWhitenedNumbers = 1 << 22;
constexpr Index kSpreadRuns = 256;

}  // namespace

// G is made from the rounded columns of U, and so is exact for them.
VecchiaInverse::VecchiaInverse(const Executor& executor, PivotedCloud kernel,
                               const VecchiaPattern& pattern,
                               const Vector& noise)
    : kernel_(std::move(kernel)), pattern_(pattern) {
  for (Index run = 0; run < runs(); ++run) {
    starts_.push_back(starts_.back() + pattern.members[run]);
    offsets_.push_back(offsets_.back() +
                       pattern.members[run] * length(pattern.supports[run]));
  }
  entries_ = large_float_matrix(offsets_.back(), 1);
  const Index rank = kernel_.rank();
  Matrix gram = Matrix::Zero(rank, rank);
  const Index batch =
      1 + kMostWhitenedNumbers / (rank + 16) / (pattern.members.front() + 1);
  for (Index first = 0; first < runs(); first += batch) {
    const Index end = std::min(first + batch, runs());
    Matrix whitened(rank, starts_[end] - starts_[first]);
    kernel_.for_each_block(
        executor,
        {pattern.supports.begin() + first, pattern.supports.begin() + end},
        [&](Index k, const PivotedCloud::Block& block, const Executor& inner) {
          const Index run = first + k;
          const Index width = pattern.members[run];
          Matrix u = Matrix::Zero(block.scale.size(), width);
          u.bottomRows(width).setIdentity();
          solve_upper(inner,
                      noisy_factor(inner, block.remainder,
                                   take_rows(noise, pattern.supports[run]),
                                   block.scale),
                      u);
          entries_.middleRows(offsets_[run], u.size()) =
              MatrixView(u.data(), u.size(), 1).cast<float>();
          whitened.middleCols(starts_[run] - starts_[first], width) =
              product(inner, block.basis, columns(run));
        });
    add_product(executor, gram, whitened, whitened.transpose(), Fill::lower);
  }
  core_ = noisy_factor(executor, gram, Vector::Ones(rank), gram.diagonal())
              .triangularView<Eigen::Lower>();
}

Operand VecchiaInverse::columns(Index run) const {
  return Eigen::Map<const FloatMatrix>(&entries_(offsets_[run], 0),
                                       length(pattern_.supports[run]),
                                       pattern_.members[run]);
}

// Supports overlap, so their parts are added in order.
Matrix VecchiaInverse::spread(
    const Executor& executor, Index width,
    const std::function<Matrix(Index)>& of_run) const {
  const Executor serial = executor.serial();
  Matrix image = Matrix::Zero(starts_.back(), width);
  std::vector<Matrix> parts(kSpreadRuns);
  for (Index first = 0; first < runs(); first += kSpreadRuns) {
    const Index count = std::min(kSpreadRuns, runs() - first);
    executor.for_chunks(count, 16, [&](Index start, Index size) {
      for (Index k = start; k < start + size; ++k) {
        parts[k] = product(serial, columns(first + k), of_run(first + k));
      }
    });
    executor.for_each(width, [&](Index j) {
      for (Index k = 0; k < count; ++k) {
        add_to_rows(image.col(j), pattern_.supports[first + k],
                    parts[k].col(j));
      }
    });
  }
  return image;
}

Matrix VecchiaInverse::sparse_solve(const Executor& executor,
                                    const ConstMatrixRef& v) const {
  const Executor serial = executor.serial();
  return spread(executor, v.cols(), [&](Index run) {
    return product(serial, columns(run).transpose(),
                   take_rows(v, pattern_.supports[run]));
  });
}

VecchiaInverse::Solution VecchiaInverse::completed(const Executor& executor,
                                                   Matrix alpha,
                                                   Matrix sums) const {
  solve_lower(executor, core_, sums);
  if (kernel_.rank() > 0) {
    Matrix plain = sums;
    solve_upper(executor, core_, plain);
    alpha -= sparse_solve(executor, kernel_.times(executor, std::move(plain)));
  }
  return {std::move(alpha), std::move(sums)};
}

VecchiaInverse::Solution VecchiaInverse::solve(const Executor& executor,
                                               const ConstMatrixRef& v) const {
  Matrix alpha = sparse_solve(executor, v);
  Matrix sums = kernel_.transposed_times(executor, alpha);
  return completed(executor, std::move(alpha), std::move(sums));
}

Matrix VecchiaInverse::draws(const Executor& executor,
                             const ConstMatrixRef& normals) const {
  Matrix alpha = spread(executor, normals.cols(), [&](Index run) {
    return Matrix(normals.middleRows(starts_[run], pattern_.members[run]));
  });
  Matrix sums = kernel_.transposed_times(executor, alpha) +
                normals.bottomRows(kernel_.rank());
  return completed(executor, std::move(alpha), std::move(sums)).alpha;
}

}  // namespace scrcd

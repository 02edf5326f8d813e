#include "models/pivoted_cloud.h"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

#include "kernels/grouping.h"
#include "linalg/indexing.h"
#include "linalg/triangular.h"

namespace scrcd {

namespace {

// The pivots count as observed with this share of noise, which bounds what
// their factor makes of rounding errors.
constexpr double kPivotNoise = 1e-9;
constexpr Index kStripRows = 192;
constexpr Index kMostSharedNumbers = 1 << 23;
// A task cannot be interrupted, so the threads share a larger block.
constexpr Index kMostTaskRows = 4000;

// Its lower triangle.
Matrix principal_part(const Matrix& symmetric, const Indices& places) {
  Matrix part = Matrix::Zero(length(places), length(places));
  for (Index j = 0; j < part.cols(); ++j) {
    for (Index i = j; i < part.rows(); ++i) {
      part(i, j) = symmetric(places[i], places[j]);
    }
  }
  return part;
}

}  // namespace

PivotedCloud::PivotedCloud(const Executor& executor, const Cloud& cloud,
                           Indices pivots)
    : cloud_(cloud), pivots_(std::move(pivots)) {
  const Vector scale = cloud.diagonal(pivots_);
  lower_ = noisy_factor(executor, cloud.within(executor, pivots_),
                        kPivotNoise * scale, scale)
               .triangularView<Eigen::Lower>();
}

Matrix PivotedCloud::basis(const Executor& executor, const Cloud& points,
                           const Indices& rows) const {
  Matrix basis(rank(), length(rows));
  const Executor serial = executor.serial();
  executor.for_chunks(
      rank() > 0 ? length(rows) : 0, kStripRows, [&](Index first, Index count) {
        Matrix strip =
            points.cross(serial, slice(rows, first, count), cloud_, pivots_);
        solve_rows(serial, lower_, strip);
        basis.middleCols(first, count) = strip.transpose();
      });
  return basis;
}

Matrix PivotedCloud::times(const Executor& executor, Matrix v) const {
  solve_upper(executor, lower_, v);
  Matrix image(cloud_.size(), v.cols());
  const Executor serial = executor.serial();
  executor.for_chunks(image.rows(), kStripRows, [&](Index first, Index count) {
    image.middleRows(first, count) = product(
        serial,
        cloud_.cross(serial, index_range(count, first), cloud_, pivots_), v);
  });
  return image;
}

Matrix PivotedCloud::transposed_times(const Executor& executor,
                                      const ConstMatrixRef& v) const {
  const Index size = 64 * kStripRows;
  const Matrix zero = Matrix::Zero(rank(), v.cols());
  std::vector<Matrix> parts(ceil_div(v.rows(), size), zero);
  const Executor serial = executor.serial();
  executor.for_chunks(v.rows(), size, [&](Index start, Index rows) {
    for (Index first = start; first < start + rows; first += kStripRows) {
      const Index count = std::min(kStripRows, start + rows - first);
      add_product(
          serial, parts[start / size],
          cloud_.cross(serial, pivots_, cloud_, index_range(count, first)),
          v.middleRows(first, count));
    }
  });
  Matrix sum = std::accumulate(parts.begin(), parts.end(), zero);
  solve_lower(executor, lower_, sum);
  return sum;
}

PivotedCloud::Block PivotedCloud::block_of(const Executor& executor,
                                           const Indices& rows,
                                           Matrix basis) const {
  Block block{std::move(basis), cloud_.within(executor, rows), {}};
  block.scale = block.remainder.diagonal();
  subtract_product(executor, block.remainder, block.basis.transpose(),
                   block.basis, Fill::lower);
  return block;
}

void PivotedCloud::for_each_block(const Executor& executor,
                                  const std::vector<Indices>& supports,
                                  const Use& use) const {
  const Executor serial = executor.serial();
  Indices columns(cloud_.size(), -1);
  for (Index first = 0, end = 0; first < length(supports); first = end) {
    Indices rows;
    for (; end < length(supports) && length(rows) * rank() < kMostSharedNumbers;
         ++end) {
      for (const Index row : supports[end]) {
        if (columns[row] < 0) {
          columns[row] = length(rows);
          rows.push_back(row);
        }
      }
    }
    const Matrix shared = basis(executor, cloud_, rows);
    // Among few rows, all the entries cost less than those of each support.
    const Index size = length(supports[first]);
    std::optional<Block> whole;
    if (length(rows) <= kMostTaskRows &&
        length(rows) * length(rows) < (end - first) * size * size) {
      whole = block_of(executor, rows, shared);
      mirror_lower(executor, whole->remainder);
    }
    const auto run = [&](Index k, const Executor& inner) {
      const Indices places = take(columns, supports[k]);
      Matrix own = take_cols(shared, places);
      use(k,
          whole
              ? Block{std::move(own), principal_part(whole->remainder, places),
                      take_rows(whole->scale, places)}
              : block_of(inner, supports[k], std::move(own)),
          inner);
    };
    if (length(supports[end - 1]) > kMostTaskRows) {
      for (Index k = first; k < end; ++k) {
        run(k, executor);
      }
    } else {
      executor.for_each(end - first, [&](Index k) { run(first + k, serial); });
    }
    for (const Index row : rows) {
      columns[row] = -1;
    }
  }
}

}  // namespace scrcd

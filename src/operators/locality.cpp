#include "operators/locality.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "geometry/local_blocks.h"
#include "linalg/indexing.h"

namespace scrcd {

namespace {

// Any psd matrix holds the inner products of some points. Two of its columns
// give the positions along the line through two of them.
Vector project_entries(const Operator& matrix, const Indices& indices,
                       Random& random) {
  const Indices ends = random.distinct(length(indices), 2);
  Matrix entries(length(indices), 2);
  matrix.block(indices, {indices[ends[0]], indices[ends[1]]}, entries);
  return entries.col(0) - entries.col(1);
}

}  // namespace

std::vector<Indices> local_blocks(const Executor& executor,
                                  const Operator& matrix,
                                  const Indices& indices, Index block_size,
                                  Random& random) {
  if (const Matrix* locations = matrix.locations()) {
    return local_blocks(executor, *locations, indices, block_size, random);
  }
  // The operator may be called on the main thread only.
  return projected_blocks(
      executor.serial(),
      [&](const Indices& part, Random& own) {
        return project_entries(matrix, part, own);
      },
      indices, block_size, random);
}

Vector correlations(const Operator& matrix, const Vector& scale,
                    const Indices& group, const Indices& candidates) {
  constexpr Index kStripRows = 4096;
  Vector largest = Vector::Zero(length(candidates));
  Matrix storage(std::min(kStripRows, length(candidates)), length(group));
  for (Index first = 0; first < length(candidates); first += kStripRows) {
    auto strip =
        storage.topRows(std::min(kStripRows, length(candidates) - first));
    matrix.block(slice(candidates, first, strip.rows()), group, strip);
    auto part = largest.segment(first, strip.rows());
    for (Index j = 0; j < length(group); ++j) {
      part = part.cwiseMax(strip.col(j).cwiseAbs() *
                           (1 / std::sqrt(scale[group[j]])));
    }
  }
  return largest.cwiseQuotient(take_rows(scale, candidates).cwiseSqrt());
}

Indices with_anchors(Indices indices, Index size, Index count) {
  for (Index k = 0; k < count; ++k) {
    indices.push_back(k * size / count);
  }
  std::sort(indices.begin(), indices.end());
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
  return indices;
}

Indices most_correlated(const Operator& matrix, const Vector& scale,
                        const Indices& group, const Indices& candidates,
                        Index count) {
  if (length(candidates) <= count) {
    return candidates;
  }
  const Vector strengths = correlations(matrix, scale, group, candidates);
  std::vector<std::pair<double, Index>> ranked(candidates.size());
  for (Index k = 0; k < length(candidates); ++k) {
    ranked[k] = {-strengths[k], candidates[k]};
  }
  std::nth_element(ranked.begin(), ranked.begin() + count, ranked.end());
  Indices nearest(count);
  for (Index k = 0; k < count; ++k) {
    nearest[k] = ranked[k].second;
  }
  std::sort(nearest.begin(), nearest.end());
  return nearest;
}

}  // namespace scrcd

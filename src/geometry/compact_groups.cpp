#include "geometry/compact_groups.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "geometry/point_tree.h"
#include "linalg/indexing.h"

namespace scrcd {

namespace {

constexpr Index kMostRounds = 4;
// In three, regrouping adds epochs about as often as it saves some. In fewer it
// adds them, up to tenfold on a line.
constexpr Index kLeastDimensions = 4;

Matrix pairwise_squares(const Matrix& points) {
  Matrix squares = Matrix::Zero(points.cols(), points.cols());
  for (Index j = 0; j < points.cols(); ++j) {
    for (Index i = 0; i < j; ++i) {
      // Overflow leaves NaN, which no sort can take.
      squares(i, j) = squares(j, i) =
          std::fmin((points.col(i) - points.col(j)).squaredNorm(),
                    std::numeric_limits<double>::infinity());
    }
  }
  return squares;
}

double in_sorted_place(Vector values, Index place) {
  std::nth_element(values.data(), values.data() + place,
                   values.data() + values.size());
  return values[place];
}

// The square of twice the usual distance to a fourth neighbour. Copies say
// nothing of the spacing, and count as far.
double linking_square(const Matrix& squares) {
  const Index size = squares.cols();
  Vector spacings(size);
  for (Index j = 0; j < size; ++j) {
    spacings[j] = in_sorted_place(
        (squares.col(j).array() > 0)
            .select(squares.col(j), std::numeric_limits<double>::infinity()),
        std::min(Index{3}, size - 1));
  }
  return 4 * in_sorted_place(std::move(spacings), size / 2);
}

// For each point, the first one that a chain of links joins it to.
Indices linked_clusters(const Matrix& squares) {
  const double link = linking_square(squares);
  Indices clusters(squares.cols(), -1);
  for (Index first = 0; first < length(clusters); ++first) {
    Indices pending;
    if (clusters[first] < 0) {
      clusters[first] = first;
      pending.push_back(first);
    }
    while (!pending.empty()) {
      const Index j = pending.back();
      pending.pop_back();
      for (Index i = first; i < length(clusters); ++i) {
        if (clusters[i] < 0 && squares(i, j) <= link) {
          clusters[i] = first;
          pending.push_back(i);
        }
      }
    }
  }
  return clusters;
}

// Returns the points that it takes out. A group of many small clusters stays
// whole, since each further group costs a factorisation.
Indices keep_largest_cluster(const Matrix& points, Indices& group) {
  const Indices clusters =
      linked_clusters(pairwise_squares(take_cols(points, group)));
  Indices sizes(group.size());
  for (const Index cluster : clusters) {
    ++sizes[cluster];
  }
  const auto largest = std::max_element(sizes.begin(), sizes.end());
  if (4 * *largest < length(group)) {
    return {};
  }
  Indices kept;
  Indices others;
  for (Index k = 0; k < length(group); ++k) {
    (clusters[k] == largest - sizes.begin() ? kept : others)
        .push_back(group[k]);
  }
  group = std::move(kept);
  return others;
}

}  // namespace

std::vector<std::vector<Indices>> compact_groups(const Executor& executor,
                                                 const Matrix& points,
                                                 Indices indices,
                                                 Index group_size) {
  std::vector<std::vector<Indices>> rounds;
  while (!indices.empty()) {
    const PointTree tree(executor, take_cols(points, indices), group_size);
    std::vector<Indices>& groups = rounds.emplace_back(tree.leaves());
    for (Indices& group : groups) {
      for (Index& member : group) {
        member = indices[member];
      }
    }
    if (length(tree.features()) < kLeastDimensions ||
        length(rounds) == kMostRounds) {
      break;
    }
    std::vector<Indices> others(groups.size());
    executor.for_each(length(groups), [&](Index k) {
      others[k] = keep_largest_cluster(points, groups[k]);
    });
    indices.clear();
    for (const Indices& own : others) {
      indices.insert(indices.end(), own.begin(), own.end());
    }
  }
  return rounds;
}

}  // namespace scrcd

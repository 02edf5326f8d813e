#include "geometry/neighbourhoods.h"

#include <algorithm>
#include <cmath>

#include "linalg/indexing.h"

namespace scrcd {

namespace {

constexpr Index kStageGrowth = 4;
constexpr Index kLeastStage = 16;
constexpr double kLeastFadedShare = 1e-12;

// Every fourth point along the leaves comes before the others, and so on.
Indices coarse_to_fine(const PointTree& tree, Indices& ends) {
  Indices along;
  for (const Indices& leaf : tree.leaves()) {
    along.insert(along.end(), leaf.begin(), leaf.end());
  }
  Index widest = 1;
  while (widest * kStageGrowth * kLeastStage <= tree.size()) {
    widest *= kStageGrowth;
  }
  Indices order;
  order.reserve(along.size());
  for (Index step = widest; step > 0; step /= kStageGrowth) {
    for (Index i = 0; i < length(along); i += step) {
      if (step == widest || i % (step * kStageGrowth) != 0) {
        order.push_back(along[i]);
      }
    }
    ends.push_back(length(order));
  }
  return order;
}

}  // namespace

Neighbourhoods::Neighbourhoods(const Executor& executor,
                               const ConstMatrixRef& places)
    : dimensions_(places.rows()),
      tree_(executor, places),
      columns_(tree_.size()),
      order_(coarse_to_fine(tree_, ends_)),
      search_(tree_, order_) {
  for (Index i = 0; i < tree_.size(); ++i) {
    columns_[tree_.order()[i]] = i;
  }
}

// The last quarter fade out, up to the distance of the next point.
Neighbourhood Neighbourhoods::around(const Executor& executor,
                                     const ConstMatrixRef& place, Index count,
                                     Index left_out) const {
  Indices rows = search_.nearest(executor, place, count + 2);
  rows.erase(std::remove(rows.begin(), rows.end(), left_out), rows.end());
  const Vector own = take_rows(place, tree_.features());
  const auto distance = [&](Index k) {
    return (tree_.points().col(columns_[rows[k]]) - own).norm();
  };
  Vector shares = Vector::Ones(std::min(count, length(rows)));
  if (length(rows) > count) {
    const Index whole = 3 * count / 4;
    const double edge = distance(count);
    const double width = edge - distance(whole);
    for (Index k = whole; k < count && width > 0 && std::isfinite(edge); ++k) {
      shares[k] =
          std::clamp((edge - distance(k)) / width, kLeastFadedShare, 1.0);
    }
  }
  rows.resize(shares.size());
  return {rows, shares};
}

std::vector<Neighbourhoods::Run> Neighbourhoods::runs(Index size) const {
  std::vector<Run> runs;
  Index first = 0;
  for (const Index end : ends_) {
    for (; first < end; first += runs.back().size) {
      runs.push_back({first, std::min(size, end - first)});
    }
  }
  return runs;
}

Indices Neighbourhoods::support(const Executor& executor, Run run,
                                Index count) const {
  const Indices members = slice(order_, run.first, run.size);
  Matrix places = Matrix::Zero(dimensions_, run.size);
  for (Index k = 0; k < run.size; ++k) {
    put_rows(places.col(k), tree_.features(),
             tree_.points().col(columns_[members[k]]));
  }
  Indices rows = search_.nearest(executor, places, count, run.first);
  rows.insert(rows.end(), members.begin(), members.end());
  return rows;
}

}  // namespace scrcd

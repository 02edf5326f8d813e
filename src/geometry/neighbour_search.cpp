#include "geometry/neighbour_search.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <queue>

#include "linalg/indexing.h"
#include "linalg/product.h"

namespace scrcd {

namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

template <typename Item>
using LeastFirst = std::priority_queue<Item, std::vector<Item>, std::greater<>>;

// How many points a search without boxes looks at.
Index search_budget(Index count) { return 4096 + 12 * count; }

// Overflow leaves NaN, which no sort can take.
double sortable(double distance) { return std::min(kInfinity, distance); }

// The least squared distance from a column of `group` to a box.
double box_distance(const Matrix& group, const double* lower,
                    const double* upper) {
  double least = kInfinity;
  for (Index j = 0; j < group.cols(); ++j) {
    double sum = 0;
    for (Index k = 0; k < group.rows(); ++k) {
      const double value = group(k, j);
      const double gap = value - std::min(std::max(value, lower[k]), upper[k]);
      sum += gap * gap;
    }
    least = std::min(least, sum);
  }
  return least;
}

const double* column(const Matrix& matrix, Index j) {
  return matrix.data() + j * matrix.rows();
}

}  // namespace

NeighbourSearch::NeighbourSearch(const PointTree& tree)
    : NeighbourSearch(tree, index_range(tree.size())) {}

NeighbourSearch::NeighbourSearch(const PointTree& tree, const Indices& order)
    : tree_(tree),
      order_(order),
      places_(tree.size()),
      earliest_(tree.nodes().size(), kAll) {
  Indices place_of_point(tree.size(), kAll);
  for (Index place = 0; place < length(order); ++place) {
    place_of_point[order[place]] = place;
  }
  for (Index i = 0; i < tree.size(); ++i) {
    places_[i] = place_of_point[tree.order()[i]];
  }
  for (Index k = length(earliest_) - 1; k >= 0; --k) {
    const PointTree::Node& node = tree.nodes()[k];
    if (node.leaves > 1) {
      earliest_[k] = std::min(earliest_[node.low], earliest_[node.low + 1]);
    } else if (node.size > 0) {
      const auto first = places_.begin() + node.first;
      earliest_[k] = *std::min_element(first, first + node.size);
    }
  }
}

Indices NeighbourSearch::nearest(const Executor& executor,
                                 const ConstMatrixRef& group, Index count,
                                 Index earlier) const {
  count = std::min({count, earlier, length(order_)});
  if (count <= 0 || group.cols() == 0) {
    return {};
  }
  const Matrix query = varying_part(group);
  if (tree_.has_boxes()) {
    return least(search_boxes(query, count, earlier), count);
  }
  std::vector<Candidates> none;
  return least(
      measure(executor, query,
              search_cuts(query.rowwise().mean(), count, earlier), none),
      count);
}

Indices NeighbourSearch::nearest_to_each(const Executor& executor,
                                         const ConstMatrixRef& group,
                                         Index count, Index each) const {
  count = std::min(count, length(order_));
  each = std::min(each, count);
  if (each <= 0 || group.cols() <= 1) {
    Indices points = nearest(executor, group, count);
    std::sort(points.begin(), points.end());
    return points;
  }
  const Matrix query = varying_part(group);
  std::vector<Candidates> own(group.cols(), Candidates(each, {kInfinity, 0}));
  for (Index j = 0; tree_.has_boxes() && j < query.cols(); ++j) {
    own[j] = search_boxes(query.col(j), each, kAll);
  }
  Indices points = least(
      tree_.has_boxes()
          ? search_boxes(query, count, kAll)
          : measure(executor, query,
                    search_cuts(query.rowwise().mean(), count, kAll), own),
      count);
  for (const Candidates& found : own) {
    const Indices more = least(found, each);
    points.insert(points.end(), more.begin(), more.end());
  }
  std::sort(points.begin(), points.end());
  points.erase(std::unique(points.begin(), points.end()), points.end());
  return points;
}

Matrix NeighbourSearch::varying_part(const ConstMatrixRef& group) const {
  return take_rows(group, tree_.features());
}

Indices NeighbourSearch::least(Candidates found, Index count) const {
  std::nth_element(found.begin(), found.begin() + count - 1, found.end());
  std::sort(found.begin(), found.begin() + count);
  Indices points(count);
  for (Index k = 0; k < count; ++k) {
    points[k] = order_[found[k].second];
  }
  return points;
}

// A node's distance and earliest place bound those of its points, so even among
// many copies the search ends once it has enough.
NeighbourSearch::Candidates NeighbourSearch::search_boxes(const Matrix& group,
                                                          Index count,
                                                          Index earlier) const {
  Candidates found;
  Candidate worst{kInfinity, kAll};
  LeastFirst<std::pair<Candidate, Index>> pending;
  pending.push({{0, earliest_[0]}, 0});
  while (!pending.empty() && pending.top().first < worst) {
    const PointTree::Node& node = tree_.nodes()[pending.top().second];
    pending.pop();
    for (Index k = node.low; node.leaves > 1 && k < node.low + 2; ++k) {
      if (earliest_[k] < earlier) {
        const double distance = box_distance(group, column(tree_.lower(), k),
                                             column(tree_.upper(), k));
        pending.push({{distance, earliest_[k]}, k});
      }
    }
    for (Index i = node.first; node.leaves == 1 && i < node.first + node.size;
         ++i) {
      if (places_[i] < earlier) {
        const double* point = column(tree_.points(), i);
        const Candidate next{box_distance(group, point, point), places_[i]};
        if (next < worst) {
          found.push_back(next);
        }
      }
    }
    if (length(found) > count + count / 4) {
      std::nth_element(found.begin(), found.begin() + count - 1, found.end());
      found.resize(count);
      worst = found.back();
    }
  }
  return found;
}

// Leaves in order of the summed squared distances to the cuts on the way there.
Indices NeighbourSearch::search_cuts(const Vector& centre, Index count,
                                     Index earlier) const {
  Indices positions;
  LeastFirst<std::pair<double, Index>> pending;
  pending.push({0, 0});
  while (!pending.empty() && length(positions) < search_budget(count)) {
    const auto [distance, k] = pending.top();
    const PointTree::Node& node = tree_.nodes()[k];
    pending.pop();
    if (earliest_[k] >= earlier) {
      continue;
    }
    if (node.leaves > 1) {
      const double gap = centre.dot(tree_.directions().col(k)) - node.cut;
      pending.push({distance, node.low + (gap > 0 ? 1 : 0)});
      pending.push(
          {sortable(distance + gap * gap), node.low + (gap > 0 ? 0 : 1)});
      continue;
    }
    for (Index i = node.first; i < node.first + node.size; ++i) {
      if (places_[i] < earlier) {
        positions.push_back(i);
      }
    }
  }
  return positions;
}

// A group's distances come from a matrix product, about its centre so that
// little cancels.
NeighbourSearch::Candidates NeighbourSearch::measure(
    const Executor& executor, const Matrix& group, const Indices& positions,
    std::vector<Candidates>& own) const {
  const Matrix& points = tree_.points();
  const Vector centre = group.rowwise().mean();
  Candidates found(positions.size());
  if (group.cols() == 1) {
    for (Index i = 0; i < length(found); ++i) {
      found[i] = {sortable((points.col(positions[i]) - centre).squaredNorm()),
                  places_[positions[i]]};
    }
    return found;
  }
  constexpr Index kChunk = 256;
  const Matrix members = group.colwise() - centre;
  const Vector norms = members.colwise().squaredNorm();
  Vector distances;
  for (Index first = 0; first < length(found); first += kChunk) {
    Matrix others(points.rows(), std::min(kChunk, length(found) - first));
    for (Index i = 0; i < others.cols(); ++i) {
      others.col(i) = points.col(positions[first + i]) - centre;
    }
    const Matrix inner = product(executor, members.transpose(), others);
    for (Index i = 0; i < others.cols(); ++i) {
      const Index place = places_[positions[first + i]];
      distances =
          (norms - 2 * inner.col(i)).array() + others.col(i).squaredNorm();
      found[first + i] = {sortable(distances.minCoeff()), place};
      for (Index j = 0; j < length(own); ++j) {
        if (distances[j] < own[j].front().first) {
          std::pop_heap(own[j].begin(), own[j].end());
          own[j].back() = {distances[j], place};
          std::push_heap(own[j].begin(), own[j].end());
        }
      }
    }
  }
  return found;
}

}  // namespace scrcd

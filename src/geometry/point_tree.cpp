#include "geometry/point_tree.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace scrcd {

namespace {

// Enough points for a task to outweigh the cost of handing it out.
constexpr Index kTaskPoints = 2048;

template <typename Pick>
Matrix gather(const Executor& executor, Index rows, Index cols,
              const Pick& pick) {
  Matrix gathered(rows, cols);
  executor.for_chunks(cols, 1 + 65536 / (rows + 1),
                      [&](Index first, Index count) {
                        for (Index j = first; j < first + count; ++j) {
                          for (Index k = 0; k < rows; ++k) {
                            gathered(k, j) = pick(k, j);
                          }
                        }
                      });
  return gathered;
}

}  // namespace

Indices varying_features(const ConstMatrixRef& points) {
  Indices varying;
  for (Index k = 0; points.cols() > 0 && k < points.rows(); ++k) {
    if ((points.row(k).array() != points(k, 0)).any()) {
      varying.push_back(k);
    }
  }
  return varying;
}

PointTree::PointTree(const Executor& executor, const ConstMatrixRef& points,
                     Index leaf_size)
    : features_(varying_features(points)), order_(index_range(points.cols())) {
  const Index dimensions = length(features_);
  points_ = gather(executor, dimensions, size(),
                   [&](Index k, Index j) { return points(features_[k], j); });
  Indices starts;
  lay_out_nodes(std::max(ceil_div(size(), leaf_size), Index{1}), starts);
  if (has_boxes()) {
    lower_.setZero(dimensions, length(nodes_));
    upper_.setZero(dimensions, length(nodes_));
  } else {
    directions_.setZero(dimensions, length(nodes_));
  }
  for (Index level = 0; dimensions > 0 && level + 1 < length(starts); ++level) {
    const Index start = starts[level];
    executor.for_chunks(starts[level + 1] - start,
                        1 + kTaskPoints / (nodes_[start].size + dimensions),
                        [&](Index first, Index count) {
                          for (Index k = first; k < first + count; ++k) {
                            split(start + k);
                          }
                        });
  }
  // Never two copies at once.
  points_.resize(0, 0);
  points_ = gather(executor, dimensions, size(), [&](Index k, Index j) {
    return points(features_[k], order_[j]);
  });
}

// The shape of the tree depends on the number of points alone.
void PointTree::lay_out_nodes(Index leaves, Indices& level_starts) {
  nodes_.push_back({0, size(), leaves});
  level_starts = {0, 1};
  for (Index k = 0; k < length(nodes_); ++k) {
    if (k == level_starts.back()) {
      level_starts.push_back(length(nodes_));
    }
    const Node node = nodes_[k];
    if (node.leaves > 1) {
      const Index half = node.leaves / 2;
      const Index size = node.size * half / node.leaves;
      nodes_[k].low = length(nodes_);
      nodes_.push_back({node.first, size, half});
      nodes_.push_back(
          {node.first + size, node.size - size, node.leaves - half});
    }
  }
}

void PointTree::find_box(Index node) {
  const Index* members = &order_[nodes_[node].first];
  for (Index k = 0; k < points_.rows(); ++k) {
    double least = points_(k, members[0]);
    double most = least;
    for (Index i = 1; i < nodes_[node].size; ++i) {
      least = std::min(least, points_(k, members[i]));
      most = std::max(most, points_(k, members[i]));
    }
    lower_(k, node) = least;
    upper_(k, node) = most;
  }
}

// Power steps on a sample. Each point counts by its direction alone, or an
// outlier would choose the cut.
void PointTree::find_direction(Index node) {
  const Index size = nodes_[node].size;
  Matrix sample(points_.rows(), std::min(size, Index{128}));
  for (Index j = 0; j < sample.cols(); ++j) {
    sample.col(j) =
        points_.col(order_[nodes_[node].first + j * size / sample.cols()]);
  }
  const Vector mean = sample.rowwise().mean();
  sample.colwise() -= mean;
  Index farthest = 0;
  sample.colwise().squaredNorm().maxCoeff(&farthest);
  for (Index j = 0; j < sample.cols(); ++j) {
    sample.col(j).normalize();
  }
  Vector direction = sample.col(farthest);
  for (int step = 0; step < 4; ++step) {
    Vector next = Vector::Zero(direction.size());
    for (Index j = 0; j < sample.cols(); ++j) {
      next += sample.col(j).dot(direction) * sample.col(j);
    }
    direction = next.normalized();
  }
  if (direction.allFinite()) {
    directions_.col(node) = direction;
  }
}

// Ties go by index, so copies of a point are cut like any others.
void PointTree::split(Index node) {
  Node& parent = nodes_[node];
  if (has_boxes()) {
    find_box(node);
  }
  if (parent.leaves == 1) {
    return;
  }
  Index axis = 0;
  if (has_boxes()) {
    (upper_.col(node) - lower_.col(node)).maxCoeff(&axis);
  } else {
    find_direction(node);
  }
  std::vector<std::pair<double, Index>> keys(parent.size);
  for (Index i = 0; i < parent.size; ++i) {
    const Index point = order_[parent.first + i];
    const double key = has_boxes()
                           ? points_(axis, point)
                           : points_.col(point).dot(directions_.col(node));
    keys[i] = {std::isnan(key) ? 0 : key, point};
  }
  const auto middle = keys.begin() + nodes_[parent.low].size;
  std::nth_element(keys.begin(), middle, keys.end());
  parent.cut =
      middle->first / 2 + std::max_element(keys.begin(), middle)->first / 2;
  for (Index i = 0; i < parent.size; ++i) {
    order_[parent.first + i] = keys[i].second;
  }
}

std::vector<Indices> PointTree::leaves() const {
  std::vector<Indices> found;
  Indices pending(size() > 0 ? 1 : 0, 0);
  while (!pending.empty()) {
    const Node& node = nodes_[pending.back()];
    pending.pop_back();
    if (node.leaves > 1) {
      pending.insert(pending.end(), {node.low + 1, node.low});
    } else {
      found.push_back(slice(order_, node.first, node.size));
      std::sort(found.back().begin(), found.back().end());
    }
  }
  return found;
}

}  // namespace scrcd

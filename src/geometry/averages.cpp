#include "geometry/averages.h"

#include <algorithm>
#include <cmath>
#include <queue>

#include "linalg/indexing.h"

namespace scrcd {

namespace {

constexpr Index kLeafPoints = 4;

double gap_between(const PointTree& tree, Index a, Index b) {
  double sum = 0;
  for (Index k = 0; k < tree.lower().rows(); ++k) {
    const double gap = std::max({0.0, tree.lower()(k, a) - tree.upper()(k, b),
                                 tree.lower()(k, b) - tree.upper()(k, a)});
    sum += gap * gap;
  }
  return std::sqrt(sum);
}

}  // namespace

Averages::Averages(const Executor& executor, const Matrix& points,
                   const Vector& weights)
    : tree_(executor, points, kLeafPoints),
      weights_(item_of(length(tree_.nodes()))),
      radii_(length(tree_.nodes())) {
  const Index n = tree_.size();
  weights_.head(n) = take_rows(weights, tree_.order());
  for (Index node = radii_.size() - 1; node >= 0; --node) {
    const auto [first, count] = parts(node);
    weights_[item_of(node)] = weights_.segment(first, count).sum();
  }
  const Matrix centres = average(points.transpose()).transpose();
  for (Index node = radii_.size() - 1; node >= 0; --node) {
    const auto [first, count] = parts(node);
    const Index item = item_of(node);
    double mean = 0;
    for (Index part = first; part < first + count; ++part) {
      const double own = part < n ? 0 : radii_[part - n];
      mean +=
          weights_[part] / weights_[item] *
          (own * own + (centres.col(part) - centres.col(item)).squaredNorm());
    }
    radii_[node] = std::sqrt(mean);
  }
}

std::pair<Index, Index> Averages::parts(Index node) const {
  const PointTree::Node& own = tree_.nodes()[node];
  return own.leaves > 1 ? std::pair{item_of(own.low), Index{2}}
                        : std::pair{own.first, own.size};
}

Matrix Averages::average(const ConstMatrixRef& values) const {
  Matrix items(weights_.size(), values.cols());
  items.topRows(tree_.size()) = take_rows(values, tree_.order());
  for (Index j = 0; j < items.cols(); ++j) {
    for (Index node = radii_.size() - 1; node >= 0; --node) {
      const auto [first, count] = parts(node);
      const Index item = item_of(node);
      items(item, j) = (weights_.segment(first, count) / weights_[item])
                           .dot(items.col(j).segment(first, count));
    }
  }
  return items;
}

Matrix Averages::spread(Matrix items) const {
  for (Index j = 0; j < items.cols(); ++j) {
    for (Index node = 0; node < radii_.size(); ++node) {
      const auto [first, count] = parts(node);
      const Index item = item_of(node);
      const double value = items(item, j);
      items.col(j).segment(first, count) +=
          weights_.segment(first, count) / weights_[item] * value;
    }
  }
  Matrix values(tree_.size(), items.cols());
  put_rows(values, tree_.order(), items.topRows(tree_.size()));
  return values;
}

// Starts from the nodes that the path from the root passes, and keeps splitting
// the one that looks largest from `node`.
Indices Averages::cover(Index node, Index count, double reach,
                        const std::function<Known(Index)>& known) const {
  const std::vector<PointTree::Node>& nodes = tree_.nodes();
  std::priority_queue<std::pair<double, Index>> open;
  Indices items;
  const auto add = [&](Index other) {
    const Known state = known(other);
    if (state != Known::parts) {
      items.resize(items.size() + (state == Known::average ? 1 : 0),
                   item_of(other));
      return;
    }
    const double gap = gap_between(tree_, node, other);
    const double far = 1 + gap / reach;
    const double look =
        radii_[other] / (gap + 0.15 * radii_[node]) / (far * std::sqrt(far));
    open.push({look > 0 ? look : 0, other});
  };
  for (Index k = 0; k != node;) {
    const Index low = nodes[k].low;
    k = nodes[node].first < nodes[low + 1].first ? low : low + 1;
    add(k == low ? low + 1 : low);
  }
  while (!open.empty()) {
    const auto [look, next] = open.top();
    open.pop();
    const auto [first, size] = parts(next);
    if (look == 0 ||
        length(items) + static_cast<Index>(open.size()) + size > count) {
      items.push_back(item_of(next));
    } else if (nodes[next].leaves > 1) {
      add(nodes[next].low);
      add(nodes[next].low + 1);
    } else {
      for (Index point = first; point < first + size; ++point) {
        items.push_back(point);
      }
    }
  }
  std::sort(items.begin(), items.end(), std::greater<>());
  return items;
}

}  // namespace scrcd

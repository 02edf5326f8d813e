// The weighted averages of the points in each node of a tree, as further
// points: a pyramid on which far regions are seen coarsely.
#pragma once

#include "geometry/point_tree.h"

namespace scrcd {

// Its items are the points in the tree's order, and then the tree's nodes.
class Averages {
 public:
  // `points`: one a column, with few varying features. `weights` are positive.
  Averages(const Executor& executor, const Matrix& points,
           const Vector& weights);

  const PointTree& tree() const { return tree_; }
  Index item_of(Index node) const { return tree_.size() + node; }
  // Of each item: the summed weight.
  const Vector& weights() const { return weights_; }
  // Of each node: the root mean square distance from its centre.
  const Vector& radii() const { return radii_; }

  // From a row for each point to one for each item, and the transposed map.
  Matrix average(const ConstMatrixRef& values) const;
  Matrix spread(Matrix items) const;

  // What a cover may use of a node.
  enum class Known { nothing, average, parts };
  // At most `count` items that together hold every known point outside `node`,
  // or else the fewest that do. They are finest near the node, and coarsen
  // faster beyond the distance `reach`.
  Indices cover(Index node, Index count, double reach,
                const std::function<Known(Index)>& known) const;

 private:
  // The first of the items that make up a node, and how many follow it.
  std::pair<Index, Index> parts(Index node) const;

  PointTree tree_;
  Vector weights_;
  Vector radii_;
};

}  // namespace scrcd

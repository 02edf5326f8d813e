#pragma once

#include "geometry/neighbour_search.h"

namespace scrcd {

// The rows that a prediction rests on. Each has a share in (0, 1], which falls
// to 0 as a moving point leaves it behind, so that the prediction does not
// jump.
struct Neighbourhood {
  Indices rows;
  Vector shares;
};

// Points in an order from coarse to fine: each stage has three times as many as
// all before it, spread as the whole is. Tasks may share one.
class Neighbourhoods {
 public:
  // `places` has a point in each column.
  Neighbourhoods(const Executor& executor, const ConstMatrixRef& places);
  Neighbourhoods(const Neighbourhoods&) = delete;
  Neighbourhoods& operator=(const Neighbourhoods&) = delete;

  // Up to `count` points around a place, but not the point `left_out`.
  Neighbourhood around(const Executor& executor, const ConstMatrixRef& place,
                       Index count, Index left_out) const;

  // Runs of up to `size` near points, which in turn make up the order.
  struct Run {
    Index first;
    Index size;
  };
  std::vector<Run> runs(Index size) const;
  // The `count` earlier points that are nearest to a run, and then its own.
  Indices support(const Executor& executor, Run run, Index count) const;

 private:
  Index dimensions_;
  PointTree tree_;
  Indices columns_;  // of each point in the tree
  Indices ends_;     // of the stages
  Indices order_;
  NeighbourSearch search_;
};

}  // namespace scrcd

// Groups of points that can share their neighbours. A tree cuts at medians, so
// some of its leaves hold parts of several clusters. The densest part would
// take all the neighbours, and conjugate gradients would stall on the others.
#pragma once

#include "runtime/executor.h"
#include "runtime/types.h"

namespace scrcd {

// Of the `indices`, which are columns of the `points`. Each leaf keeps its
// largest cluster, and the other points are grouped anew. So there are some
// rounds of groups, each more scattered than the last. Points in up to three
// dimensions get one round only.
std::vector<std::vector<Indices>> compact_groups(const Executor& executor,
                                                 const Matrix& points,
                                                 Indices indices,
                                                 Index group_size);

}  // namespace scrcd

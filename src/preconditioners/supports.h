// The sparsity pattern of a NeighbourInverse.
#pragma once

#include "lowrank/schur_complement.h"

namespace scrcd {

// Small local groups of indices, in order, each with its nearest neighbours
// among the earlier groups.
struct Supports {
  // For each group, its neighbours and then its members.
  std::vector<Indices> indices;
  Indices members;  // how many
  // So many groups at the end leave the mean of their members to an earlier
  // group. It has these weights, one for each index.
  Index details = 0;
  Vector weights = {};
};

// For the indices that the pivots leave. The neighbours come from a tree of the
// matrix's locations where those are found to tell the largest entries, and
// otherwise from a pass over the entries.
Supports find_supports(const Executor& executor, const SchurComplement& schur,
                       Index neighbours, Index group_size, Random& random);

}  // namespace scrcd

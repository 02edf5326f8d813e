// The sparsity pattern of an AverageInverse, over the items of its averages.
//
// Where points are so dense that their average is as good as one observation at
// its centre, they merge into a site. The first groups hold the sites and the
// other points, and so are never denser than the kernel can tell. The later
// ones hold the details within the sites, from coarse to fine.
#pragma once

#include "geometry/averages.h"
#include "preconditioners/neighbour_inverse.h"

namespace scrcd {

// `errors`: for each node, the variance of its average about the value at its
// centre, in units of the noise of a point of weight 1.
Supports averaged_supports(const Executor& executor, const Averages& averages,
                           const Vector& errors,
                           const NeighbourSettings& settings);

}  // namespace scrcd

#pragma once

#include "runtime/executor.h"
#include "runtime/types.h"

namespace scrcd {

// For a new point whose kernel values at the pivots are the row k, f = k prior
// is its row of F, and |k posterior|^2 = f (I + F' D^-1 F)^-1 f', where D is
// the noise plus the diagonal of K - F F'.
struct PosteriorMaps {
  Matrix prior;
  Matrix posterior;
};

PosteriorMaps posterior_maps(const Executor& executor, const Vector& diagonal,
                             const ConstMatrixRef& factor,
                             const Indices& pivots, const Vector& noise);

}  // namespace scrcd

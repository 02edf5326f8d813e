#pragma once

// The Gaussian-process mean at new points, given only their nearest rows and a
// few anchors that all share. Nearby points form groups, which share one
// factorisation. It needs no pass over all rows, and so suits the learner.

#include "kernels/kernel_term.h"
#include "runtime/executor.h"

namespace scrcd {

struct LocalSettings {
  Indices anchors;
  Index neighbours;  // of a group, and
  Index each;        // of each of its members at least
  Index group_size;
};

// For a sum with a radial term. `x` and `targets` have one point in each row.
// The means are for the columns of `y`. There is a result for each of the
// `ridges`, which multiplies `inverse_weights`.
std::vector<Matrix> local_means(
    const Executor& executor, const std::vector<KernelTerm>& terms,
    const ConstMatrixRef& x, const ConstMatrixRef& y,
    const Vector& inverse_weights, const Vector& ridges,
    const ConstMatrixRef& targets, const LocalSettings& settings);

}  // namespace scrcd

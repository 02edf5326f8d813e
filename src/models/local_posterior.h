#pragma once

// The Gaussian-process posterior at new points, given only their nearest rows
// and a few anchors that all share. Its variance bounds the exact one from
// above. Nearby points form groups, which share one factorisation.

#include "kernels/kernel_term.h"
#include "runtime/executor.h"

namespace scrcd {

struct LocalSettings {
  Indices anchors;
  Index neighbours;  // of a group, and
  Index each;        // of each of its members at least
  Index group_size;
};

struct LocalPosterior {
  Matrix means;
  Vector variances;
};

// For a sum with a radial term. `x` and `targets` have one point in each row.
// It gives the means for the columns of `y`, or without any, the variances.
// There is a result for each of the `ridges`, which multiplies
// `inverse_weights`.
std::vector<LocalPosterior> local_posterior(
    const Executor& executor, const std::vector<KernelTerm>& terms,
    const ConstMatrixRef& x, const ConstMatrixRef& y,
    const Vector& inverse_weights, const Vector& ridges,
    const ConstMatrixRef& targets, const LocalSettings& settings);

}  // namespace scrcd

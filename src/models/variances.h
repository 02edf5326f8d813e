// Posterior variances p - k'A^-1 k, for many columns k. For any weights w,
// p - 2 k'w + w'A w exceeds that by r'A^-1 r, where r = k - A w. So conjugate
// gradients go on from the weights of the nearest rows, until r'M^-1 r can
// stand in for that.
#pragma once

#include "operators/ridge.h"
#include "preconditioners/preconditioner.h"

namespace scrcd {

struct VarianceLimits {
  double tol;  // of each variance, relative to itself
  // r'A^-1 r differs from r'M^-1 r by at most this share of the latter.
  // Infinite if that is unknown; the ridge then gives a bound that is sure, but
  // wider.
  double doubt;
  Index most_passes;
};

struct Variances {
  Vector values;  // those that are unfinished are too large
  bool is_converged = false;
  double doubt = 0;  // the largest that these columns showed; else 1
};

// Neighbouring columns of k should belong to points that are near each other.
// Works on `found` in place, so that it outlasts an exception.
void posterior_variances(const Executor& executor, const RidgeOperator& matrix,
                         const Preconditioner& inverse, const ConstMatrixRef& k,
                         const Vector& priors, const VarianceLimits& limits,
                         Variances& found);

}  // namespace scrcd

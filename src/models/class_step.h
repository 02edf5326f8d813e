#pragma once

#include "models/class_inverse.h"

namespace scrcd {

struct ClassStep {
  Matrix alpha;
  Matrix b;
  Matrix scores;  // K alpha + Q b, but for a constant in each row
  Index passes = 0;
};

// The system of class_inverse.h, and an inverse of one that is close to it.
struct ClassSystem {
  const Operator& kernel;
  const ClassInverse& inverse;
  ConstMatrixRef d;
  ConstMatrixRef q;
};

// With the kernel that the inverse has, and so without a pass over K.
ClassStep approximate_class_step(const Executor& executor,
                                 const ClassInverse& inverse,
                                 const ConstMatrixRef& d,
                                 const ConstMatrixRef& v);

struct ClassStepLimits {
  double tol;       // of the gradient that is left, relative to the first
  double passes;    // over K, each for all the classes
  double accuracy;  // of the product that gives the scores
};

// With K itself, by conjugate gradients within the constraints.
ClassStep class_step(const Executor& executor, const ClassSystem& system,
                     const ConstMatrixRef& v, const ClassStepLimits& limits);

}  // namespace scrcd

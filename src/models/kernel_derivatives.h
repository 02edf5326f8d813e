// Derivatives of a kernel matrix by the parameters of one of its radial
// factors.
#pragma once

#include <vector>

#include "kernels/kernel.h"
#include "models/dense_likelihood.h"

namespace scrcd {

// How one parameter changes the factor.
struct Tangent {
  Vector rates;   // of the logarithm of each feature's bandwidth
  Matrix shifts;  // of the factor's coordinates; it has no columns if they stay
};

// For each tangent, dK v and trace(P dK). Every term of K has the `factor`
// once, on the coordinates x, so dK is K times the derivative of that one's
// logarithm.
std::vector<Image> derivative_images(const Executor& executor,
                                     const Operator& kernel,
                                     const KernelSettings& factor,
                                     const ConstMatrixRef& x,
                                     const std::vector<Tangent>& tangents,
                                     const ConstMatrixRef& v,
                                     const ConstMatrixRef& p);

}  // namespace scrcd

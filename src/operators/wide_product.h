#pragma once

#include "operators/ridge.h"

namespace scrcd {

// What each column adds to wide_product(), in multiply-adds for each entry.
constexpr double kWideColumnCost = 1;
constexpr double kRoughWideColumnCost = 0.55;

// Each as Operator defines it. Errors of `random` signs, as those of rounding
// are, may matter less than `any` others.
struct WideAccuracy {
  double any;
  double random;
};

// As Operator::apply(). With many columns, it is cheaper to form the matrix
// block by block, and to multiply at the rate of a large product.
Matrix wide_product(const Executor& executor, const RidgeOperator& matrix,
                    const Matrix& v, const WideAccuracy& accuracy);

}  // namespace scrcd

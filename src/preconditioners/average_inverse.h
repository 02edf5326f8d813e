// Vecchia's approximation for radial kernels in a few dimensions, where noise
// keeps near neighbours from hiding the far ones. Each group is conditioned on
// all earlier points, but through averages that grow with their distance
// (compare Sun and Stein, 2016, who condition on sums of neighbours). An
// average counts as one precise observation at its centre, so a hundred of them
// do the work of thousands of neighbours, and no pivots are needed. Dense
// regions take several scales; see averaged_supports.h.
#pragma once

#include <optional>

#include "geometry/averages.h"
#include "operators/kernel_matrix.h"
#include "operators/ridge.h"
#include "preconditioners/neighbour_inverse.h"

namespace scrcd {

class AverageInverse : public Preconditioner {
 public:
  // For field + diag(ridge), with a positive ridge.
  AverageInverse(const Executor& executor, const Matrix& locations,
                 const FieldMaker& field, const Vector& ridge,
                 const NeighbourSettings& settings);

  Matrix apply(const Matrix& r, const Indices& columns) const override {
    return averages_.spread(inverse_->apply(averages_.average(r), columns));
  }

 private:
  Averages averages_;
  // Of the items of `averages_`.
  std::unique_ptr<Operator> kernel_;
  std::optional<RidgeOperator> matrix_;
  std::optional<NeighbourInverse> inverse_;
};

}  // namespace scrcd

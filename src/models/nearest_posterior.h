// The posterior at a point, given the pivots' coefficients and the nearest
// rows. With a the weights of those rows under R plus their noise, and f the
// point's row of F, the mean is a'y + (f - F'a)' times the coefficients.
#pragma once

#include <map>

#include "geometry/neighbourhoods.h"
#include "models/vecchia_inverse.h"

namespace scrcd {

struct NearestTargets {
  MatrixView x;      // a point in each row
  Vector variances;  // of the terms, in the function that is wanted there
  Indices left_out;  // a row for each that it may not use; or none
};

// A column for each target.
struct NearestWeights {
  Eigen::MatrixXi rows;  // filled up with row 0, of weight 0
  Matrix weights;
  Matrix loadings;  // f - F'a, in units of the coefficients' errors
  Vector variances;
};

// The rows of a fit, with all that does not depend on their noise or pivots.
class NearestRows {
 public:
  NearestRows(const Executor& executor, const std::vector<KernelTerm>& terms,
              const ConstMatrixRef& x);

  const Cloud& cloud() const { return cloud_; }
  Index features() const { return features_; }
  // Made at first need.
  const VecchiaPattern& pattern(const Executor& executor, Index neighbours);

  // `core` is that of the VecchiaInverse.
  NearestWeights weights(const Executor& executor, const PivotedCloud& kernel,
                         const ConstMatrixRef& core,
                         const ConstMatrixRef& noise, Index neighbours,
                         const NearestTargets& targets) const;

 private:
  Index features_;
  Placer placer_;
  Neighbourhoods neighbourhoods_;
  Cloud cloud_;
  std::map<Index, VecchiaPattern> patterns_;
};

}  // namespace scrcd

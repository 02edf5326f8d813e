// Solves (K + lambda D) x = y for several lambda at once, by PCG with a
// preconditioner for each. They share one factor of K and every pass over K.
#pragma once

#include "lowrank/neighbour_inverse.h"
#include "lowrank/woodbury.h"
#include "solvers/cost_model.h"
#include "solvers/driver.h"

namespace scrcd {

class RidgePath {
 public:
  // `matrix` is K + D. The columns of the system are those of y for the first
  // lambda, then for the second, and so on.
  RidgePath(Executor executor, const RidgeOperator& matrix, Vector lambdas,
            Index responses);

  Matrix apply(const Matrix& v, const Indices& columns) const;
  // Ends as stalled, with no step
  // taken, if separate solves would be cheaper.
  Status run(Driver& driver, double budget, Random& random);

 private:
  // What one small lambda needs for a preconditioner of its own.
  struct Local {
    Local(const Executor& executor, const RidgeOperator& unit, double lambda,
          const Indices& pivots, const NeighbourSettings& settings,
          Random& random);
    RidgeOperator matrix;
    SchurComplement schur;
    NeighbourInverse inverse;
  };

  Matrix precondition(const Woodbury& shared, const Matrix& r,
                      const Indices& columns) const;

  Executor executor_;
  const RidgeOperator& matrix_;
  Vector lambdas_;
  Index responses_;
  std::vector<std::unique_ptr<Local>> locals_;
};

}  // namespace scrcd

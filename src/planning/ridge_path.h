// Solves (K + lambda D) x = y for several lambda at once, by PCG. They share
// one factor of K, every pass over K, and a few preconditioners.
#pragma once

#include <deque>

#include "iteration/driver.h"
#include "operators/ridge.h"
#include "planning/builder.h"
#include "runtime/random.h"

namespace scrcd {

class RidgePath {
 public:
  // `matrix` is K + D. The columns of the system are those of y for the first
  // lambda, then for the second, and so on.
  RidgePath(Executor executor, const RidgeOperator& matrix, Vector lambdas,
            Index responses);

  Matrix apply(const Matrix& v, const Indices& columns,
               double accuracy = kExact) const;
  // Ends as stalled, with no step taken, if separate solves would be cheaper.
  Status run(Driver& driver, double budget, Random& random);

 private:
  CostModel model_for(double lambda, Index columns, double tol,
                      double bytes) const;
  // It lives as long as the path.
  const RidgeOperator& matrix_for(double lambda);
  // Where no factor can be shared: each range of lambda gets the inverse that
  // a solve of its own would.
  Status run_own_ranges(Driver& driver, const Builder& builder, double budget);
  Status run_cg(Driver& driver, const Builder& builder,
                std::shared_ptr<const Preconditioner> inverse) const;

  Executor executor_;
  const RidgeOperator& matrix_;
  Vector lambdas_;
  Index responses_;
  std::deque<RidgeOperator> matrices_;
};

}  // namespace scrcd

// The one place where a plan becomes objects.
#pragma once

#include "planning/survey.h"
#include "solvers/scrcd.h"

namespace scrcd {

// A plan that was built, with the rank that it got.
struct Stage {
  Plan plan;
  double first_epoch = 0;
  double trace_error = 1;
  // What it applies, if anything, and the problem that it was planned for.
  std::shared_ptr<const Preconditioner> inverse = nullptr;
  Problem problem = {};
  // Those that were eliminated, and the trace that they left.
  Indices pivots = {};
  double left = 0;
};

struct Builder {
  const Executor& executor;
  const CostModel& model;
  Survey& survey;
  Random& random;

  // `matrix` is the survey's, but may have another ridge. A low-rank
  // preconditioner multiplies that by `multipliers`: one for all right-hand
  // sides, or one for each. Null if the plan has none.
  std::unique_ptr<Preconditioner> preconditioner(
      Stage& stage, const SplitMatrix& matrix, const Vector& multipliers) const;
  // Gives the stage its `inverse`, unless it has one.
  void invert(Stage& stage, const SplitMatrix& matrix) const;
  std::unique_ptr<Iteration> iteration(Stage& stage, const SplitMatrix& matrix,
                                       BlockSettings blocks) const;
  // For `product`, which is that of `matrix` but for the ridge.
  std::unique_ptr<Iteration> cg(const Operator& matrix, Product product,
                                std::shared_ptr<const Preconditioner> inverse,
                                Precision precision) const;
};

}  // namespace scrcd

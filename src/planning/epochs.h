#pragma once

#include "planning/decay.h"
#include "planning/plan.h"
#include "planning/problem.h"

namespace scrcd {

// The epochs that a plan with its rank and size should take.
double predicted_epochs(const Problem& problem, const Plan& plan,
                        const Decay& decay);

// The logarithm of the epochs that divide the residual of coordinate descent by
// e is linear in these terms, which need a ridge. The first is the plan's part,
// and tools/fit-epochs.R fits the coefficients of the others. Simulated
// problems understate that part: fitted to them, it chose blocks that were too
// small.
constexpr Index kLocalTerms = 5;
Vector local_terms(const Problem& problem, const Plan& plan,
                   const Decay& decay);

}  // namespace scrcd

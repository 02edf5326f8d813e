// The memory that a plan takes at its peak.
#pragma once

#include "planning/plan.h"
#include "planning/problem.h"

namespace scrcd {

// A rank or size that is left open counts as the smallest.
double plan_bytes(const Problem& problem, Plan plan);
// Of those, what its inverse still holds once it is built.
double kept_bytes(const Problem& problem, const Plan& plan);

// The largest that fit in the budget.
Index max_rank(const Problem& problem, Plan plan);
Index max_block_size(const Problem& problem, Index rank);

// Throws if the plan does not fit.
void check_fits(const Problem& problem, const Plan& plan);

// `fixed`, or else a geometric grid of ranks or sizes that ends at `most`.
Indices candidates(Index fixed, Index least, Index most);

}  // namespace scrcd

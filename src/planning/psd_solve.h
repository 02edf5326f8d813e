// Solves a psd system: surveys it, chooses plans, and has each built and run
// until one does not stall.
#pragma once

#include <optional>

#include "iteration/driver.h"
#include "planning/builder.h"

namespace scrcd {

// What the user asked for.
struct PsdSettings {
  // Nothing leaves the method to the automatic choice.
  std::optional<Plan> named;
  Index rank = kChoose;
  BlockSettings blocks;
  double shift = 0;  // as in SplitMatrix
  std::optional<GivenFactor> given;
  double budget = 0;
  // If it has an inverse of the matrix, the automatic choice tries that first.
  Stage kept = {};
};

// Adds to `stages` as it goes, so that they outlast an exception.
Status psd_solve(const Executor& executor, const RidgeOperator& matrix,
                 const PsdSettings& settings, Driver& driver, Random& random,
                 std::vector<Stage>& stages);

// The inverse that does a job soonest; null if none fits in memory.
Stage best_inverse(const Executor& executor, const RidgeOperator& matrix,
                   const Problem& job, Random& random);
// Is the inverse of an earlier stage about as good for this problem?
bool serves(const Stage& kept, const Problem& problem);

}  // namespace scrcd

#pragma once

#include "planning/decay.h"
#include "planning/plan.h"
#include "planning/problem.h"

namespace scrcd {

// The epochs that a plan with its rank and size should take.
double predicted_epochs(const Problem& problem, const Plan& plan,
                        const Decay& decay);

// For SC-RCD, neighbours and averages, the logarithm of the epochs that divide
// the residual by e is linear in these terms. tools/fit-epochs.R fits their
// coefficients.
struct EpochTerm {
  const char* name;
  double coefficient;
  double value;
};
std::vector<EpochTerm> local_terms(const Problem& problem, const Plan& plan,
                                   const Decay& decay);

}  // namespace scrcd

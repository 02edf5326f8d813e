// The choice among plans. These functions see numbers only, never a matrix.
#pragma once

#include <optional>

#include "planning/cost_model.h"

namespace scrcd {

// Those of the `wanted` plans that fit in memory, with their ranks and sizes,
// cheapest first.
std::vector<Plan> ranked_plans(const CostModel& model,
                               const std::vector<Plan>& wanted,
                               const Decay& decay);

// The rank that a survey should reach next; nothing once the decay settles
// which plan is cheapest, and is known as far as that plan needs.
std::optional<Index> next_survey_rank(const CostModel& model,
                                      const std::vector<Plan>& wanted,
                                      const Decay& decay);

// PCG with neighbours and, where they serve, with averages; sizes left open.
std::vector<Plan> local_plans(const Problem& problem, Index rank);

// The automatic solver's plans, for a `rank` that is fixed or kChoose: one that
// is too cheap to need a survey, those that a survey should weigh, and those
// to run in turn after it.
std::optional<Plan> plan_without_survey(const CostModel& model, Index rank);
std::vector<Plan> plans_to_survey(const CostModel& model, Index rank);
std::vector<Plan> automatic_plans(const CostModel& model, Index rank,
                                  const Decay& decay);

// The plans for a PeeledSum, with only effects and with a core. There are none
// where a dense factorisation is cheaper.
std::vector<Plan> effects_plans(const CostModel& model, double setup_cost);
std::vector<Plan> core_plans(const CostModel& model, const Decay& decay);

const char* description(const Plan& plan);

}  // namespace scrcd

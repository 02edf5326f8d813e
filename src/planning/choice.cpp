#include "planning/choice.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <utility>

namespace scrcd {

namespace {

bool is_low_rank(const Plan& plan) { return plan.is_low_rank(); }

// Nothing if the user fixed a rank, or the matrix does not fit.
std::optional<Plan> direct_plan(const CostModel& model, Index rank) {
  const Plan direct = model.best({Method::direct}, Decay());
  if (rank != kChoose || !direct.fits()) {
    return std::nullopt;
  }
  return direct;
}

std::string predictions(const std::vector<Plan>& plans) {
  std::string text = "The decay of the trace error predicts, in multiply-adds:";
  for (const Plan& plan : plans) {
    std::array<char, 96> item{};
    std::snprintf(item.data(), item.size(), " %s %.1e,", description(plan),
                  plan.cost());
    text += item.data();
  }
  text.back() = '.';
  return text;
}

}  // namespace

const char* description(const Plan& plan) {
  if (plan.method != Method::cg) {
    return plan.method == Method::direct ? "Cholesky" : "SC-RCD";
  }
  switch (plan.preconditioner) {
    case Preconditioning::woodbury:
      return "low-rank PCG";
    case Preconditioning::pivot_columns:
      return "low-rank PCG without a stored factor";
    case Preconditioning::averages:
      return "PCG with averages";
    case Preconditioning::neighbours:
      return "PCG with neighbours";
    case Preconditioning::effects:
      return "PCG with random effects";
    default:
      return "diagonal PCG";
  }
}

std::vector<Plan> ranked_plans(const CostModel& model,
                               const std::vector<Plan>& wanted,
                               const Decay& decay) {
  std::vector<Plan> plans;
  for (const Plan& open : wanted) {
    const Plan plan = model.best(open, decay);
    if (plan.fits()) {
      plans.push_back(plan);
    }
  }
  std::stable_sort(plans.begin(), plans.end(),
                   [&](const Plan& a, const Plan& b) {
                     return model.price(a) < model.price(b);
                   });
  return plans;
}

std::optional<Index> next_survey_rank(const CostModel& model,
                                      const std::vector<Plan>& wanted,
                                      const Decay& decay) {
  const std::vector<Plan> plans = ranked_plans(model, wanted, decay);
  const Index known = decay.known_rank();
  // Decay often quickens with the rank, so the low-rank preconditioner is
  // pursued while it is anywhere near the best.
  const auto low_rank = std::find_if(plans.begin(), plans.end(), is_low_rank);
  const bool is_near =
      low_rank != plans.end() &&
      model.price(*low_rank) < 1.5 * model.price(plans.front());
  if (is_near && low_rank->rank > known + known / 10) {
    return std::min(low_rank->rank, known + known / 2 + 48);
  }
  // The first pivots may hide a decay that sets in later, so the survey goes on
  // while it is a small share of the work: smaller if low rank leads already.
  const double share = low_rank == plans.begin() ? 0.1 : 0.25;
  if (known < model.survey_rank() && !plans.empty() &&
      model.survey_cost(2 * known) < share * plans.front().cost()) {
    return std::min(2 * known, model.survey_rank());
  }
  return std::nullopt;
}

std::optional<Plan> plan_without_survey(const CostModel& model, Index rank) {
  std::optional<Plan> direct = direct_plan(model, rank);
  if (direct &&
      direct->cost() <
          std::max(kNegligibleCost, std::max(4.0, model.problem().batches) *
                                        model.product_cost())) {
    direct->reason = "A dense factorisation is cheaper than iterating.";
    return direct;
  }
  // Hundreds of products with a sparse matrix cost less than any set-up.
  if (rank == kChoose && !model.problem().has_locations &&
      300 * model.product_cost() < model.factor_cost(model.survey_rank())) {
    Plan jacobi = model.best(pcg_plan(Preconditioning::jacobi), Decay());
    jacobi.reason = "Products with this matrix are very cheap.";
    return jacobi;
  }
  return std::nullopt;
}

std::vector<Plan> local_plans(const Problem& problem, Index rank) {
  std::vector<Plan> plans{pcg_plan(Preconditioning::neighbours, rank, kChoose)};
  if (rank == kChoose && problem.has_few_dimensions()) {
    plans.push_back(pcg_plan(Preconditioning::averages, 0, kChoose));
  }
  return plans;
}

// The preconditioners need a ridge; SC-RCD takes any psd matrix.
std::vector<Plan> plans_to_survey(const CostModel& model, Index rank) {
  const Plan coordinates = coordinates_plan(rank, kChoose);
  std::vector<Plan> wanted;
  const Problem& problem = model.problem();
  if (problem.ridge > 0) {
    wanted = local_plans(problem, rank);
    wanted.insert(wanted.begin(), pcg_plan(Preconditioning::woodbury, rank));
    if (rank == kChoose && problem.sample_size() > 0) {
      wanted.insert(wanted.begin(),
                    pcg_plan(Preconditioning::pivot_columns, kChoose));
    }
  }
  // A job needs an inverse, which coordinate descent does not have.
  if (problem.batches == 0) {
    // A preconditioner whose rank is open fits into any memory.
    if (wanted.empty() || rank != kChoose) {
      check_fits(problem, coordinates);
    }
    wanted.push_back(coordinates);
  }
  if (const std::optional<Plan> direct = direct_plan(model, rank)) {
    wanted.push_back(*direct);
  }
  return wanted;
}

std::vector<Plan> automatic_plans(const CostModel& model, Index rank,
                                  const Decay& decay) {
  std::vector<Plan> plans =
      ranked_plans(model, plans_to_survey(model, rank), decay);
  if (plans.empty()) {
    return plans;
  }
  plans[0].reason = predictions(plans);
  // A low-rank preconditioner that was passed over would stall as well.
  plans.erase(std::remove_if(plans.begin() + 1, plans.end(), is_low_rank),
              plans.end());
  return plans;
}

std::vector<Plan> effects_plans(const CostModel& model, double setup_cost) {
  constexpr double kInnerProducts = 10;
  Plan plan = pcg_plan(Preconditioning::effects);
  plan.reason =
      "The kernel is all random effects, whose own equations are solved.";
  plan.epochs = 1;
  plan.epoch_cost = kInnerProducts * model.product_cost();
  plan.setup_cost = setup_cost;
  const std::optional<Plan> direct = direct_plan(model, kChoose);
  if (direct && direct->cost() < plan.cost()) {
    return {};
  }
  return {plan};
}

// Coordinate descent has no preconditioner to put the effects around.
std::vector<Plan> core_plans(const CostModel& model, const Decay& decay) {
  std::vector<Plan> plans;
  for (const Plan& plan : automatic_plans(model, kChoose, decay)) {
    if (plan.method == Method::direct) {
      break;
    }
    if (plan.method == Method::cg) {
      plans.push_back(plan);
    }
  }
  if (!plans.empty()) {
    plans[0].reason = "Random effects are solved for. " + predictions(plans);
  }
  return plans;
}

}  // namespace scrcd

#include "planning/path_plan.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "planning/choice.h"

namespace scrcd {

namespace {

constexpr Index kMostRanges = 4;
constexpr double kUnlimited = std::numeric_limits<double>::infinity();

// How many times longer PCG takes with the preconditioner of another lambda.
// Fitted to ratios from 1/10 to 30, and near the square root that theory gives.
double slowdown(double lambda, double built_for) {
  const double ratio = std::max(lambda / built_for, built_for / lambda);
  return std::pow(0.8 + 0.2 * ratio, 0.46);
}

// Cuts the lambda up to `top` into `count` ranges of equal ratio.
PathPlan cut_into_ranges(const Vector& lambdas, double top, Index count,
                         const Plan& part) {
  const double bottom = lambdas.minCoeff();
  const double width = std::log(top / bottom) / static_cast<double>(count);
  PathPlan plan;
  for (Index k = 0; k < count; ++k) {
    plan.ranges.push_back(
        {bottom * std::exp((static_cast<double>(k) + 0.5) * width), part});
  }
  for (Index k = 0; k < lambdas.size(); ++k) {
    const double place = width > 0 ? std::log(lambdas[k] / bottom) / width : 0;
    plan.owners.push_back(lambdas[k] > top
                              ? PathPlan::kLowRank
                              : std::min(static_cast<Index>(place), count - 1));
  }
  return plan;
}

bool has_empty_range(const PathPlan& plan) {
  for (Index range = 0; range < length(plan.ranges); ++range) {
    if (std::count(plan.owners.begin(), plan.owners.end(), range) == 0) {
      return true;
    }
  }
  return false;
}

// The slowest lambda pays for the passes over the matrix, and the slowest of
// each preconditioner for the passes over that.
double cost_of(const PathPlan& plan, const Vector& lambdas,
               const ModelFor& model_for, const Decay& decay) {
  const CostModel any = model_for(lambdas[0], kUnlimited);
  std::vector<double> preconditioners(plan.ranges.size() + 1);
  double columns = 0;
  double passes = 0;
  for (Index k = 0; k < lambdas.size(); ++k) {
    const Index owner = plan.owners[k];
    const bool is_low_rank = owner == PathPlan::kLowRank;
    const Plan part =
        model_for(lambdas[k], kUnlimited)
            .best(is_low_rank
                      ? pcg_plan(Preconditioning::woodbury, decay.known_rank())
                      : plan.ranges[owner].plan,
                  decay);
    const double epochs =
        part.epochs *
        (is_low_rank ? 1 : slowdown(lambdas[k], plan.ranges[owner].lambda));
    double& own = preconditioners[owner + 1];
    own = std::max(
        own, part.setup_cost + epochs * (part.epoch_cost - any.product_cost()));
    columns += epochs * any.columns_cost();
    passes = std::max(passes, epochs);
  }
  return std::accumulate(preconditioners.begin(), preconditioners.end(),
                         columns + passes * any.product_cost());
}

}  // namespace

PathPlan own_ranges(const Vector& lambdas) {
  constexpr double kWidestRatio = 40;
  const double top = lambdas.maxCoeff();
  const double widths =
      std::log(top / lambdas.minCoeff()) / std::log(kWidestRatio);
  return cut_into_ranges(lambdas, top, 1 + static_cast<Index>(widths), {});
}

PathPlan plan_path(const Vector& lambdas, const ModelFor& model_for,
                   const Decay& decay, double budget) {
  PathPlan best{{}, Indices(lambdas.size(), PathPlan::kLowRank)};
  best.cost = cost_of(best, lambdas, model_for, decay);
  for (Index count = 1; count <= kMostRanges; ++count) {
    const CostModel model =
        model_for(lambdas.minCoeff(), budget / static_cast<double>(count));
    const std::vector<Plan> parts =
        ranked_plans(model, local_plans(model.problem(), kChoose), decay);
    const Plan part = parts.empty() ? Plan() : parts.front();
    for (Index top = 0; part.fits() && top < lambdas.size(); ++top) {
      PathPlan plan = cut_into_ranges(lambdas, lambdas[top], count, part);
      if (has_empty_range(plan)) {
        continue;
      }
      plan.cost = cost_of(plan, lambdas, model_for, decay);
      if (plan.cost < best.cost) {
        best = std::move(plan);
      }
    }
  }
  return best;
}

}  // namespace scrcd

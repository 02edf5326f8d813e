#include "planning/ridge_path.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "planning/builder.h"
#include "planning/path_plan.h"
#include "planning/peeled_sum.h"
#include "preconditioners/columnwise.h"

namespace scrcd {

namespace {

// The columns of the system whose lambda have this owner.
Indices columns_of(const PathPlan& plan, Index owner, Index responses) {
  Indices columns;
  for (Index j = 0; j < length(plan.owners) * responses; ++j) {
    if (plan.owners[j / responses] == owner) {
      columns.push_back(j);
    }
  }
  return columns;
}

}  // namespace

RidgePath::RidgePath(Executor executor, const RidgeOperator& matrix,
                     Vector lambdas, Index responses)
    : executor_(std::move(executor)),
      matrix_(matrix),
      lambdas_(std::move(lambdas)),
      responses_(responses) {}

Matrix RidgePath::apply(const Matrix& v, const Indices& columns,
                        double accuracy) const {
  Matrix image = matrix_.base().apply(v, accuracy);
  for (Index k = 0; k < v.cols(); ++k) {
    image.col(k) += lambdas_[columns[k] / responses_] *
                    matrix_.ridge().cwiseProduct(v.col(k));
  }
  return image;
}

Status RidgePath::run(Driver& driver, double budget, Random& random) const {
  const auto count = static_cast<double>(lambdas_.size());
  const double unit = typical_ridge(matrix_.ridge());
  const auto model_for = [&](double lambda, double bytes) {
    return CostModel(describe(matrix_, lambda * unit, responses_,
                              driver.monitor().tol(), bytes));
  };
  const CostModel model = model_for(lambdas_.minCoeff(), budget / 2);
  const double separate_cost =
      count * model.best({Method::direct}, Decay()).cost();
  // Only a solve of its own has a preconditioner for random effects.
  if (separate_cost < kNegligibleCost || has_many_effects(matrix_.base())) {
    return Status::stalled;
  }
  std::deque<RidgeOperator> matrices;
  const auto matrix_for = [&](double lambda) {
    return SplitMatrix(
        matrices.emplace_back(matrix_.base(), lambda * matrix_.ridge()));
  };

  // Half the memory is for the factor. The rest is for a square matrix of its
  // rank for each lambda, and then for the ranges.
  const SplitMatrix hardest = matrix_for(lambdas_.minCoeff());
  Survey survey(executor_, hardest, nullptr, random);
  std::vector<Plan> wanted = local_plans(model.problem());
  wanted.insert(wanted.begin(), pcg_plan(Preconditioning::woodbury, kChoose));
  const Decay decay =
      survey.run(model, wanted,
                 static_cast<Index>(std::min(
                     1e9, std::sqrt(std::max(budget, 0.0) / 32 / count))));
  const auto rank = static_cast<double>(decay.known_rank());
  const PathPlan plan = plan_path(lambdas_, model_for, decay,
                                  budget / 2 - 8 * count * rank * rank);
  if (separate_cost < plan.cost) {
    return Status::stalled;
  }

  const Builder builder{executor_, model, survey, random};
  auto parts = std::make_unique<Columnwise>();
  if (const Indices own = columns_of(plan, PathPlan::kLowRank, responses_);
      !own.empty()) {
    Stage stage{pcg_plan(Preconditioning::woodbury, decay.known_rank())};
    Vector multipliers(length(own));
    for (Index j = 0; j < length(own); ++j) {
      multipliers[j] = lambdas_[own[j] / responses_];
    }
    parts->add(
        own, builder.preconditioner(stage, SplitMatrix(matrix_), multipliers));
  }
  for (Index k = 0; k < length(plan.ranges); ++k) {
    Stage stage{plan.ranges[k].plan};
    parts->add(columns_of(plan, k, responses_),
               builder.preconditioner(stage, matrix_for(plan.ranges[k].lambda),
                                      Vector::Ones(1)));
  }
  const auto product = [&](const Matrix& v, const Indices& columns,
                           double accuracy) {
    return apply(v, columns, accuracy);
  };
  return driver.run(*builder.cg(matrix_.base(), product, std::move(parts),
                                Precision::single));
}

}  // namespace scrcd

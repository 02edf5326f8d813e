#include "planning/ridge_path.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "planning/choice.h"
#include "planning/path_plan.h"
#include "planning/peeled_sum.h"
#include "planning/psd_solve.h"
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

// Would a solve take more pivots than can be stored, and not store them?
bool lacks_room_for_factor(const CostModel& model, const Decay& decay) {
  const Problem& problem = model.problem();
  if (problem.sample_size() == 0) {
    return false;
  }
  std::vector<Plan> wanted = local_plans(problem, kChoose);
  wanted.push_back(pcg_plan(Preconditioning::pivot_columns, kChoose));
  const std::vector<Plan> plans = ranked_plans(model, wanted, decay);
  return !plans.empty() && plans[0].is_low_rank() &&
         plans[0].rank >
             max_rank(problem, pcg_plan(Preconditioning::woodbury, kChoose));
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

CostModel RidgePath::model_for(double lambda, Index columns, double tol,
                               double bytes) const {
  return CostModel(describe(matrix_, lambda * typical_ridge(matrix_.ridge()),
                            columns, tol, bytes));
}

const RidgeOperator& RidgePath::matrix_for(double lambda) {
  return matrices_.emplace_back(matrix_.base(), lambda * matrix_.ridge());
}

Status RidgePath::run_cg(Driver& driver, const Builder& builder,
                         std::shared_ptr<const Preconditioner> inverse) const {
  const auto product = [&](const Matrix& v, const Indices& columns,
                           double accuracy) {
    return apply(v, columns, accuracy);
  };
  return driver.run(*builder.cg(matrix_.base(), product, std::move(inverse),
                                Precision::single));
}

Status RidgePath::run_own_ranges(Driver& driver, const Builder& builder,
                                 double budget) {
  const PathPlan plan = own_ranges(lambdas_);
  const auto count = static_cast<double>(plan.ranges.size());
  auto parts = std::make_unique<Columnwise>();
  for (Index k = 0; k < length(plan.ranges); ++k) {
    Indices columns = columns_of(plan, k, responses_);
    if (columns.empty()) {
      continue;
    }
    const double lambda = plan.ranges[k].lambda;
    const Stage stage =
        best_inverse(executor_, matrix_for(lambda),
                     model_for(lambda, length(columns), driver.monitor().tol(),
                               budget / count)
                         .problem(),
                     builder.random);
    // Effects alone are solved in one step, at their own lambda only.
    if (!stage.inverse || stage.plan.uses(Preconditioning::effects)) {
      return Status::stalled;
    }
    parts->add(std::move(columns), stage.inverse);
  }
  return run_cg(driver, builder, std::move(parts));
}

Status RidgePath::run(Driver& driver, double budget, Random& random) {
  const auto count = static_cast<double>(lambdas_.size());
  const auto model_of = [&](double lambda, double bytes) {
    return model_for(lambda, responses_, driver.monitor().tol(), bytes);
  };
  const CostModel model = model_of(lambdas_.minCoeff(), budget / 2);
  const double separate_cost =
      count * model.best({Method::direct}, Decay()).cost();
  if (separate_cost < kNegligibleCost) {
    return Status::stalled;
  }
  const SplitMatrix hardest(matrix_for(lambdas_.minCoeff()));
  Survey survey(executor_, hardest, nullptr, random);
  const Builder builder{executor_, model, survey, random};
  if (has_many_effects(matrix_.base())) {
    return run_own_ranges(driver, builder, budget);
  }

  // Half the memory is for the factor. The rest is for a square matrix of its
  // rank for each lambda, and then for the ranges.
  std::vector<Plan> wanted = local_plans(model.problem(), kChoose);
  wanted.insert(wanted.begin(), pcg_plan(Preconditioning::woodbury, kChoose));
  const Decay decay =
      survey.run(model, wanted,
                 static_cast<Index>(std::min(
                     1e9, std::sqrt(std::max(budget, 0.0) / 32 / count))));
  if (lacks_room_for_factor(model, decay)) {
    survey.release();
    return run_own_ranges(driver, builder, budget);
  }
  const auto rank = static_cast<double>(decay.known_rank());
  const PathPlan plan = plan_path(lambdas_, model_of, decay,
                                  budget / 2 - 8 * count * rank * rank);
  if (separate_cost < plan.cost) {
    return Status::stalled;
  }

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
               builder.preconditioner(
                   stage, SplitMatrix(matrix_for(plan.ranges[k].lambda)),
                   Vector::Ones(1)));
  }
  return run_cg(driver, builder, std::move(parts));
}

}  // namespace scrcd

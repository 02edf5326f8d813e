#include "planning/builder.h"

#include <algorithm>
#include <utility>

#include "preconditioners/average_inverse.h"
#include "preconditioners/cholesky_inverse.h"
#include "preconditioners/jacobi.h"
#include "preconditioners/neighbour_inverse.h"
#include "preconditioners/pivot_columns.h"
#include "runtime/memory.h"
#include "solvers/cg.h"
#include "solvers/direct.h"

namespace scrcd {

namespace {

void note_factor(Stage& stage, Index rank, double left, double trace) {
  stage.plan.rank = rank;
  stage.trace_error = trace > 0 ? left / trace : 0;
}

SchurComplement eliminate(Survey& survey, Stage& stage,
                          const SplitMatrix& matrix) {
  SchurComplement schur = survey.eliminate(matrix.whole(), stage.plan.rank);
  note_factor(stage, schur.rank(), schur.diagonal().sum(), schur.scale().sum());
  stage.pivots = schur.pivots();
  stage.left = schur.diagonal().sum();
  return schur;
}

std::unique_ptr<Preconditioner> woodbury(const Builder& builder, Stage& stage,
                                         const SplitMatrix& matrix,
                                         const Vector& multipliers) {
  const LowRank low_rank = builder.survey.low_rank(stage.plan.rank);
  const double trace = matrix.unridged().diagonal().sum();
  const double left = low_rank.unexplained;
  note_factor(stage, low_rank.factor.cols(), left, trace);

  // Without a ridge, the mean diagonal of A - F F' stands in for one. Its floor
  // keeps a singular A's null space from swamping the steps.
  Vector ridge = matrix.ridge();
  if (ridge.minCoeff() <= 0) {
    const auto n = static_cast<double>(ridge.size());
    ridge.setConstant(trace > 0 ? std::max(left, 1e-8 * trace) / n : 1);
  }
  return std::make_unique<Woodbury>(builder.executor, low_rank, ridge,
                                    multipliers);
}

}  // namespace

std::unique_ptr<Preconditioner> Builder::preconditioner(
    Stage& stage, const SplitMatrix& matrix, const Vector& multipliers) const {
  constexpr double kLargeBytes = 1e9;
  const Plan& plan = stage.plan;
  if (plan_bytes(model.problem(), plan) > kLargeBytes) {
    return_freed_memory();
  }
  switch (plan.preconditioner) {
    case Preconditioning::none:
    case Preconditioning::effects:
      break;
    case Preconditioning::jacobi:
      return std::make_unique<Jacobi>(matrix.whole().diagonal());
    case Preconditioning::woodbury:
      return woodbury(*this, stage, matrix, multipliers);
    case Preconditioning::pivot_columns: {
      auto [pivots, left] = survey.pivots(plan.rank);
      note_factor(stage, length(pivots), left, model.problem().trace);
      return std::make_unique<PivotColumns>(executor, matrix.unridged(),
                                            std::move(pivots), matrix.ridge());
    }
    case Preconditioning::neighbours: {
      SchurComplement schur = eliminate(survey, stage, matrix);
      Supports supports =
          find_supports(executor, schur, plan.size, group_size(plan), random);
      return std::make_unique<NeighbourInverse>(
          executor, std::move(schur), std::move(supports),
          max_block_size(model.problem(), plan.rank));
    }
    case Preconditioning::averages:
      survey.release();
      return std::make_unique<AverageInverse>(
          executor, *matrix.whole().locations(),
          dynamic_cast<const FieldMaker&>(matrix.unridged()), matrix.ridge(),
          NeighbourSettings{plan.size, group_size(plan),
                            max_block_size(model.problem(), 0)});
  }
  return nullptr;
}

void Builder::invert(Stage& stage, const SplitMatrix& matrix) const {
  if (stage.inverse) {
    return;
  }
  stage.problem = model.problem();
  if (stage.plan.method == Method::direct) {
    survey.release();
    stage.inverse = std::make_shared<CholeskyInverse>(executor, matrix.whole());
  } else {
    stage.inverse = preconditioner(stage, matrix, Vector::Ones(1));
  }
}

std::unique_ptr<Iteration> Builder::iteration(Stage& stage,
                                              const SplitMatrix& matrix,
                                              BlockSettings blocks) const {
  const Plan& plan = stage.plan;
  if (plan.method == Method::coordinates) {
    blocks.block_size = plan.size;
    blocks.max_block_size = max_block_size(model.problem(), plan.rank);
    const double ridge = matrix.whole().ridge().minCoeff();
    return std::make_unique<Scrcd>(
        executor, eliminate(survey, stage, matrix), blocks, random,
        RoughSweeps(matrix.whole(),
                    plan.precision == Precision::single ? ridge : 0));
  }
  invert(stage, matrix);
  if (plan.method == Method::direct) {
    return std::make_unique<DirectSolver>(stage.inverse);
  }
  return cg(matrix.whole(), product_with(matrix.whole()), stage.inverse,
            plan.precision);
}

std::unique_ptr<Iteration> Builder::cg(
    const Operator& matrix, Product product,
    std::shared_ptr<const Preconditioner> inverse, Precision precision) const {
  const Problem& problem = model.problem();
  return std::make_unique<ConjugateGradient>(
      std::move(product), std::move(inverse), matrix.diagonal(),
      precision == Precision::single && problem.accuracy == kExact
          ? rough_passes(matrix, problem.ridge)
          : std::nullopt,
      problem.accuracy);
}

}  // namespace scrcd

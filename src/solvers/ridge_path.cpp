#include "solvers/ridge_path.h"

#include <algorithm>
#include <utility>

#include "solvers/cg.h"
#include "solvers/survey.h"

namespace scrcd {

namespace {

SchurComplement eliminate(const Executor& executor, const RidgeOperator& matrix,
                          const Indices& pivots) {
  PivotedCholesky factor(executor, matrix, length(pivots));
  factor.extend(pivots);
  return {executor,        matrix, factor.factor(),
          factor.pivots(), true,   matrix.ridge().minCoeff()};
}

}  // namespace

RidgePath::Local::Local(const Executor& executor, const RidgeOperator& unit,
                        double lambda, const Indices& pivots,
                        const NeighbourSettings& settings, Random& random)
    : matrix(unit.base(), lambda * unit.ridge()),
      schur(eliminate(executor, matrix, pivots)),
      inverse(executor, schur, settings, random) {}

RidgePath::RidgePath(Executor executor, const RidgeOperator& matrix,
                     Vector lambdas, Index responses)
    : executor_(std::move(executor)),
      matrix_(matrix),
      lambdas_(std::move(lambdas)),
      responses_(responses),
      locals_(lambdas_.size()) {}

Matrix RidgePath::apply(const Matrix& v, const Indices& columns) const {
  Matrix image = matrix_.base().apply(v);
  for (Index k = 0; k < v.cols(); ++k) {
    image.col(k) += lambdas_[columns[k] / responses_] *
                    matrix_.ridge().cwiseProduct(v.col(k));
  }
  return image;
}

Status RidgePath::run(Driver& driver, double budget, Random& random) {
  const Index count = lambdas_.size();
  const double unit = typical_ridge(matrix_.ridge());
  const auto model_for = [&](double lambda, double bytes) {
    return CostModel(matrix_, lambda * unit, responses_, driver.monitor().tol(),
                     bytes);
  };
  const CostModel hardest = model_for(lambdas_.minCoeff(), budget / 2);
  const Choice direct = hardest.best({Method::direct, 0, 0}, Decay());
  const double separate_cost = static_cast<double>(count) * direct.cost();
  if (separate_cost < kNegligibleCost) {
    return Status::stalled;
  }
  PivotedCholesky factor(executor_, matrix_.base(),
                         hardest.max_rank(Method::woodbury));
  factor.relax(lambdas_.minCoeff() * matrix_.ridge().minCoeff());
  survey(factor, hardest,
         {{Method::woodbury, kChoose, 0}, {Method::neighbours}}, random);

  const Decay decay(factor);
  const auto choose = [&](double lambda, bool rides_along) {
    CostModel model =
        model_for(lambda, budget / 2 / static_cast<double>(count));
    CostModel roomy = model_for(lambda, budget);
    if (rides_along) {
      model.share_passes();
      roomy.share_passes();
    }
    Choice shared = roomy.best({Method::woodbury, factor.rank(), 0}, decay);
    shared.setup_cost = 0;
    const Choice own = model.best({Method::neighbours}, decay);
    return own.cost() < shared.cost() ? own : shared;
  };
  // The smallest lambda pays for the passes. The others can afford weaker
  // preconditioners, as long as they do not outlast it by much.
  const Choice paying = choose(lambdas_.minCoeff(), false);
  std::vector<Choice> choices;
  double cost = 0;
  for (Index k = 0; k < count; ++k) {
    const double lambda = lambdas_[k];
    const Choice riding = choose(lambda, true);
    const bool rides =
        lambda > lambdas_.minCoeff() && riding.epochs < 1.3 * paying.epochs;
    choices.push_back(rides ? riding : choose(lambda, false));
    cost += choices.back().cost();
  }
  if (separate_cost < cost) {
    return Status::stalled;
  }
  for (Index k = 0; k < count; ++k) {
    const Choice& choice = choices[k];
    if (choice.method == Method::neighbours) {
      locals_[k] = std::make_unique<Local>(
          executor_, matrix_, lambdas_[k],
          slice(factor.pivots(), 0, choice.rank),
          NeighbourSettings{choice.size, group_size(choice.size),
                            hardest.max_block_size(choice.rank)},
          random);
    }
  }
  const Woodbury shared(executor_, factor.factor(), matrix_.ridge(), lambdas_);
  ConjugateGradient cg(
      [&](const Matrix& v, const Indices& columns) {
        return apply(v, columns);
      },
      [&](const Matrix& r, const Indices& columns) {
        return precondition(shared, r, columns);
      },
      matrix_.base().diagonal());
  return driver.run(cg);
}

Matrix RidgePath::precondition(const Woodbury& shared, const Matrix& r,
                               const Indices& columns) const {
  Indices which(columns.size());
  std::transform(columns.begin(), columns.end(), which.begin(),
                 [&](Index column) { return column / responses_; });
  const bool needs_shared = std::any_of(which.begin(), which.end(),
                                        [&](Index k) { return !locals_[k]; });
  Matrix z = needs_shared ? shared.solve(r, which) : r;
  for (Index first = 0; first < r.cols();) {
    const Index width = std::count(which.begin(), which.end(), which[first]);
    if (const auto& local = locals_[which[first]]) {
      z.middleCols(first, width) =
          local->inverse.solve(r.middleCols(first, width));
    }
    first += width;
  }
  return z;
}

}  // namespace scrcd

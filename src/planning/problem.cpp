#include "planning/problem.h"

#include <algorithm>

#include "geometry/point_tree.h"
#include "iteration/accuracy.h"
#include "iteration/rough_passes.h"
#include "operators/sum_operator.h"
#include "operators/wide_product.h"

namespace scrcd {

Index Problem::sample_size() const {
  constexpr Index kLeastRows = 50000;
  constexpr Index kLargestSample = 24000;
  return size < kLeastRows ? 0 : std::min(size / 4, kLargestSample);
}

Problem describe(const RidgeOperator& matrix, double ridge, Index columns,
                 double tol, double budget) {
  const double accuracy = step_accuracy(matrix, tol, ridge, budget);
  Operator::Costs costs = matrix.costs(accuracy);
  // Most passes are then rough, and take about half the time.
  const bool may_be_rough = rough_passes(matrix, ridge).has_value();
  costs.product *= accuracy == kExact && may_be_rough ? 0.6 : 1;
  Problem problem{matrix.size(),        costs,   ridge, columns, tol,
                  budget - costs.bytes, accuracy};
  problem.sweep_share = may_be_rough ? 0.7 : 1;
  locate(problem, matrix);
  return problem;
}

Problem as_job(Problem problem, double batches) {
  const double entries = std::pow(static_cast<double>(problem.size), 2);
  problem.batches = batches;
  problem.costs.column =
      std::min(problem.costs.column,
               entries * (kWideColumnCost + kRoughWideColumnCost) / 2);
  return problem;
}

void locate(Problem& problem, const RidgeOperator& matrix) {
  problem.trace = matrix.base().diagonal().sum();
  problem.has_locations = matrix.locations() != nullptr;
  const auto* sum = dynamic_cast<const SumOperator*>(&matrix.base());
  problem.level_size = sum != nullptr ? sum->level_size() : 0;
  const auto* field = dynamic_cast<const FieldMaker*>(&matrix.base());
  problem.dimensions = field != nullptr && field->field_variance() > 0
                           ? length(varying_features(*matrix.locations()))
                           : 0;
}

double typical_ridge(const Vector& ridge) {
  return ridge.minCoeff() > 0 ? 1 / ridge.cwiseInverse().mean() : 0;
}

}  // namespace scrcd

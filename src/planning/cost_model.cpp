#include "planning/cost_model.h"

#include <algorithm>
#include <cmath>

#include "linalg/product.h"
#include "planning/epochs.h"
#include "preconditioners/pivot_columns.h"

namespace scrcd {

namespace {

// What it costs to stream one number from memory.
constexpr double kRead = 10;
// Cholesky factorisations of blocks run below the rate of a large product.
constexpr double kBlockSlowdown = 1.35;
// Each doubling of the memory beyond this has to save a third of the time.
constexpr double kFreeBytes = 1e9;
constexpr double kMemoryPower = 0.585;
// Half the default limit. A plan of more may not get to its end.
constexpr double kSafeEpochs = 150;

double real(Index count) { return static_cast<double>(count); }

}  // namespace

CostModel::CostModel(const Problem& problem)
    : problem_(problem),
      n_(real(problem.size)),
      columns_(real(problem.columns)),
      stream_(kRead + 1.5 * columns_) {}

double CostModel::product_cost() const {
  return problem_.costs.product + (columns_ - 1) * problem_.costs.column;
}

double CostModel::factor_cost(Index rank) const {
  return n_ * real(rank) * (0.38 * real(rank) + problem_.costs.entry + 150);
}

double CostModel::survey_cost(Index rank) const {
  const Index sample = problem_.sample_size();
  return factor_cost(rank) * (sample > 0 ? real(sample) / n_ : 1);
}

Index CostModel::survey_rank() const {
  return static_cast<Index>(std::min({7 * std::sqrt(n_), n_ / 2, 1500.0}));
}

// What the survey has done already is not counted.
void CostModel::add_low_rank(Plan& plan, const Decay& decay) const {
  const double d = real(plan.rank);
  const double entry = problem_.costs.entry;
  const double surveyed = survey_cost(std::min(plan.rank, decay.known_rank()));
  if (plan.uses(Preconditioning::woodbury)) {
    plan.setup_cost += d * d * (0.33 * n_ + d / 3) -
                       (problem_.sample_size() > 0 ? 0 : surveyed);
    return;
  }
  const double squares =
      needs_whitening(problem_.trace, problem_.ridge) ? 1.15 : 0.55;
  plan.setup_cost = survey_cost(plan.rank) - surveyed + d * d * d / 2 +
                    n_ * d * (squares * d + entry + 3 * kRead);
  plan.epoch_cost =
      product_cost() + n_ * d * (2 * entry + stream_) + d * d * stream_;
}

// A small ridge keeps the blocks from single precision.
double CostModel::block_slowdown(const Plan& plan, const Decay& decay) const {
  const double trace = decay.left(plan.rank) / n_ * real(plan.size);
  return trace <= single_precision_trace(plan.size, problem_.ridge)
             ? kBlockSlowdown
             : 1.8 * kBlockSlowdown;
}

void CostModel::add_sparse_inverse(Plan& plan, const Decay& decay) const {
  // For each row: the tree, and the handling of its group.
  constexpr double kTreeCost = 1e5;
  const double entry = problem_.costs.entry;
  const double l = real(plan.size);
  const double group = real(group_size(plan));
  const double s = std::min(n_, l + group);
  const double search = problem_.has_few_dimensions()
                            ? kTreeCost
                            : kTreeCost + (4096 + 12 * l) * entry;
  const double sweep = 1.5 * problem_.costs.sweep;
  plan.setup_cost +=
      (problem_.has_locations ? std::min(sweep, n_ * search) : sweep) +
      n_ / group * s * s / 2 *
          (block_slowdown(plan, decay) * (s / 3 + group + real(plan.rank) / 2) +
           entry + kRead);
  plan.epoch_cost += 1.5 * n_ * s * stream_;
}

Plan CostModel::predict(Plan plan, const Decay& decay) const {
  const Operator::Costs& costs = problem_.costs;
  const double d = real(plan.rank);
  const double l = real(plan.size);
  plan.epochs = predicted_epochs(problem_, plan, decay);
  plan.epoch_cost = product_cost() + 2 * n_ * d * stream_;
  plan.setup_cost = factor_cost(plan.rank);
  if (plan.method == Method::direct) {
    plan.setup_cost = n_ * n_ * (n_ / 5.4 + costs.entry / 2 + stream_ + 30);
  } else if (plan.method == Method::coordinates) {
    plan.epoch_cost +=
        costs.sweep *
            (plan.precision == Precision::single ? problem_.sweep_share : 1) -
        costs.product + n_ * 2e4 +
        n_ * l / 2 *
            (block_slowdown(plan, decay) * (l / 3 + d / 2) + costs.entry +
             2 * stream_);
  } else if (plan.is_low_rank()) {
    add_low_rank(plan, decay);
  } else if (plan.is_local()) {
    add_sparse_inverse(plan, decay);
  }
  if (problem_.batches > 0) {
    // A variance takes half of a direct solve, and no product.
    const double half_solve = n_ * n_ * (kRead + 1.1 * columns_) / 2;
    const bool is_direct = plan.method == Method::direct;
    plan.setup_cost -= is_direct ? n_ * n_ * stream_ : 0;
    plan.epoch_cost =
        problem_.batches * (is_direct ? half_solve : plan.epoch_cost);
  }
  return plan;
}

double CostModel::price(const Plan& plan) const {
  const double bytes = plan_bytes(problem_, plan);
  return plan.cost() *
         std::pow(std::max(1.0, bytes / kFreeBytes), kMemoryPower) *
         std::max(1.0, plan.epochs / kSafeEpochs);
}

Plan CostModel::best(const Plan& wanted, const Decay& decay) const {
  Index most_rank = decay.known_rank();
  if (wanted.is_low_rank()) {
    most_rank = std::min(problem_.size, 3 * most_rank);
  }
  if (wanted.uses(Preconditioning::pivot_columns)) {
    most_rank = std::min(most_rank, max_rank(problem_, wanted));
  }
  Plan best{wanted.method, wanted.preconditioner};
  for (const Index rank : candidates(wanted.rank, 0, most_rank)) {
    const Index room =
        kLargestLocalSize - (wanted.method == Method::cg ? rank : 0);
    const Index most_size =
        std::min(problem_.size, std::max(room * 7 / 8, kLeastLocalSize));
    for (const Index size :
         candidates(wanted.size, kLeastLocalSize, most_size)) {
      const Plan plan = predict(
          {wanted.method, wanted.preconditioner, rank, size, wanted.precision},
          decay);
      if (plan_bytes(problem_, plan) <= problem_.budget &&
          price(plan) < price(best)) {
        best = plan;
      }
    }
  }
  return best;
}

}  // namespace scrcd

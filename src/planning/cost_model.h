// Predicts the operations of each plan. Costs are in multiply-adds of a large
// matrix product; no clock is read, so that a seed fixes the choice.
#pragma once

#include "planning/decay.h"
#include "planning/footprint.h"

namespace scrcd {

// Work that takes under a tenth of a second is not worth planning.
constexpr double kNegligibleCost = 3e9;
// Beyond this, larger blocks, or more pivots and neighbours, gain too little
// for their memory.
constexpr Index kLargestLocalSize = 2400;

class CostModel {
 public:
  explicit CostModel(const Problem& problem);

  const Problem& problem() const { return problem_; }
  double product_cost() const;
  // What this system adds to a product that another one pays for.
  double columns_cost() const { return columns_ * problem_.costs.column; }
  // Of a factor of the whole matrix, and of the survey's.
  double factor_cost(Index rank) const;
  double survey_cost(Index rank) const;
  // The rank at which the decay is known well enough to choose a method.
  Index survey_rank() const;

  // The best way to fill in the rank and the size that `wanted` leaves open. If
  // none fits in memory, neither does the result.
  Plan best(const Plan& wanted, const Decay& decay) const;
  // What plans are compared by: the cost, raised for much memory and for many
  // epochs.
  double price(const Plan& plan) const;

 private:
  Plan predict(Plan plan, const Decay& decay) const;
  void add_low_rank(Plan& plan, const Decay& decay) const;
  double block_slowdown(const Plan& plan, const Decay& decay) const;
  void add_sparse_inverse(Plan& plan, const Decay& decay) const;

  Problem problem_;
  double n_;
  double columns_;
  double stream_;  // the cost of one stored number in a product
};

}  // namespace scrcd

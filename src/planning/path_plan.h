// Chooses the preconditioners for a path of several lambda. The large ones use
// the low-rank factor. The small ones share a few NeighbourInverses, each of
// which serves a range of lambda around its own.
#pragma once

#include <functional>
#include <limits>

#include "planning/cost_model.h"

namespace scrcd {

struct PathPlan {
  struct Range {
    double lambda;  // that the preconditioner is built for
    Plan plan;
  };
  static constexpr Index kLowRank = -1;

  std::vector<Range> ranges;
  // For each lambda, its range or kLowRank.
  Indices owners;
  double cost = std::numeric_limits<double>::infinity();
};

// The model of one lambda's system, within so many bytes.
using ModelFor = std::function<CostModel(double lambda, double bytes)>;

// The low-rank factor of `decay` exists already; `budget` is for the ranges.
PathPlan plan_path(const Vector& lambdas, const ModelFor& model_for,
                   const Decay& decay, double budget);

// Ranges for all the lambda, whose plans are left to a survey each. Some may be
// empty.
PathPlan own_ranges(const Vector& lambdas);

}  // namespace scrcd

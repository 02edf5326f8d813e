// How to solve a psd system, as a plain value.
#pragma once

#include <limits>
#include <string>

#include "runtime/types.h"

namespace scrcd {

enum class Method {
  direct,
  cg,
  coordinates  // SC-RCD or RCD
};

enum class Preconditioning {
  none,
  jacobi,
  woodbury,       // F F' + ridge
  pivot_columns,  // the same, without storing F
  neighbours,     // a NeighbourInverse
  averages,       // an AverageInverse
  effects  // only the EffectsInverse that a PeeledSum puts around any of these
};

// A rank or size of kChoose is left to the cost model.
constexpr Index kChoose = -1;
// It takes no smaller block, and no fewer neighbours.
constexpr Index kLeastLocalSize = 32;

struct Plan {
  Method method = Method::direct;
  Preconditioning preconditioner = Preconditioning::none;
  Index rank = 0;
  Index size = 0;  // of a block, or the number of neighbours
  // With `single`, products are as rough as the iteration can afford.
  Precision precision = Precision::full;
  std::string reason = {};
  // Was its inverse built earlier, and perhaps for fewer rows?
  bool is_kept = false;

  // What the cost model predicts.
  double epochs = 0;
  double epoch_cost = 0;
  double setup_cost = std::numeric_limits<double>::infinity();

  double cost() const { return setup_cost + epochs * epoch_cost; }
  bool fits() const { return cost() < std::numeric_limits<double>::infinity(); }
  bool uses(Preconditioning kind) const { return preconditioner == kind; }
  bool has_method_of(const Plan& other) const {
    return method == other.method && uses(other.preconditioner);
  }
  bool is_low_rank() const {
    return uses(Preconditioning::woodbury) ||
           uses(Preconditioning::pivot_columns);
  }
  bool is_local() const {
    return method == Method::coordinates || uses(Preconditioning::neighbours) ||
           uses(Preconditioning::averages);
  }
};

inline Plan pcg_plan(Preconditioning kind, Index rank = 0, Index size = 0) {
  return {Method::cg, kind, rank, size, Precision::single};
}

inline Plan coordinates_plan(Index rank, Index size,
                             Precision precision = Precision::single) {
  return {Method::coordinates, Preconditioning::none, rank, size, precision};
}

// The members of a group that share the plan's neighbours.
inline Index group_size(const Plan& plan) {
  return 8 + plan.size / (plan.uses(Preconditioning::averages) ? 3 : 7);
}

}  // namespace scrcd

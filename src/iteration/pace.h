#pragma once

#include "iteration/monitor.h"

namespace scrcd {

// How often a residual must fall by e to reach `tol`, within what is possible.
double folds_to(double tol);

// What the history says of an iteration that began at its row `first`, by the
// rate of the second half of its rows.
struct Pace {
  double epochs_done;
  double folds_left;       // how often the residual must still fall by e
  double epochs_for_fold;  // infinite if it does not fall

  double epochs_to_go() const { return folds_left * epochs_for_fold; }
};

// It takes three rows from `first`.
Pace pace_of(const Monitor& monitor, Index first);

}  // namespace scrcd

#pragma once

#include "iteration/monitor.h"

namespace scrcd {

// A linear system, as far as the driver needs it.
struct System {
  Matrix b;
  // b - A x, computed from x alone.
  std::function<Matrix(const Matrix&)> residual;
  // For an iteration on a dual system: from its unknowns to x.
  std::function<Matrix(const Matrix&)> lift = nullptr;
};

// Runs iterations on a system, and keeps each column's best iterate. When the
// tracked residual meets the tolerance it recomputes it; if that one does not,
// it restarts the iteration on it, for as long as this helps.
class Driver {
 public:
  // Says, after an epoch, whether to give an iteration up.
  using StallTest = std::function<bool()>;

  // An empty x0 means `unknowns` zeros.
  Driver(System system, const Matrix& x0, Index unknowns, Monitor& monitor);

  // Calls `method`, which sets iterations up and runs them, unless x0 already
  // solves the system. Ends in time, with the residual recomputed if it can.
  Status solve(const std::function<Status()>& method);
  // Goes on from the best iterate.
  Status run(Iteration& iteration, const StallTest& is_stalled = nullptr);

  Index columns() const { return x_.cols(); }
  const Monitor& monitor() const { return monitor_; }
  // The best iterate so far, also after an exception.
  Matrix x() const;
  // b - A x and the relative norm of each of its columns; empty and NaN if they
  // could not be recomputed.
  Matrix residual() const;
  Vector errors() const;

 private:
  std::optional<Status> iterate(Iteration& iteration,
                                const StallTest& is_stalled);
  Vector relative_norms(const Matrix& residual) const;
  bool is_converged() const { return errors_.maxCoeff() <= monitor_.tol(); }
  // Recomputes the candidate's residual, and keeps its better columns.
  void verify();

  System system_;
  Monitor& monitor_;
  Vector b_norms_;
  // The best iterate whose residual was recomputed.
  Matrix x_;
  Matrix residual_;
  Vector errors_;
  // The best iterate by the tracked residual; empty once verified.
  Matrix candidate_;
  bool candidate_is_last_ = false;
  bool has_iterated_ = false;
};

}  // namespace scrcd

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
  // Rounding leaves a residual of about this times |x|.
  double rounding = 0;
  // An x or a residual longer than these times |b| suggests that b is outside
  // A's range.
  double largest_x = std::numeric_limits<double>::infinity();
  double largest_residual = std::numeric_limits<double>::infinity();
};

// Where an earlier run stopped.
struct Start {
  Matrix x;  // empty for zeros
  std::optional<State> state;
  std::uint64_t seed = 0;
};

// Runs iterations on a system. When the tracked residual meets the tolerance it
// recomputes it; if that one does not, it restarts the iteration on it, for as
// long as this helps.
//
// The methods lower the error, but not the residual, so a column's result is
// its last iterate. That fails where b is outside A's range, and at the level
// of rounding: there the result is the iterate of least residual.
class Driver {
 public:
  // Says, after an epoch, whether to give an iteration up.
  using StallTest = std::function<bool()>;

  Driver(System system, Start start, Index unknowns, Monitor& monitor);

  // Calls `method`, which sets iterations up and runs them, unless x0 already
  // solves the system. Ends in time, with the residual recomputed if it can.
  Status solve(const std::function<Status()>& method);
  // Goes on from the result so far.
  Status run(Iteration& iteration, const StallTest& is_stalled = nullptr);

  Index columns() const { return x_.cols(); }
  const Monitor& monitor() const { return monitor_; }
  // The result so far, also after an exception.
  Matrix x() const;
  // b - A x and the relative norm of each of its columns; empty and NaN if they
  // could not be recomputed.
  Matrix residual() const;
  Vector errors() const;
  // To go on from: the method's state, and its last iterate where x() may be
  // another. That is empty otherwise.
  const State& state() const { return state_; }
  const Matrix& withheld() const { return withheld_; }

 private:
  std::optional<Status> iterate(Iteration& iteration,
                                const StallTest& is_stalled);
  Vector relative_norms(const Matrix& residual) const;
  bool is_converged() const { return errors_.maxCoeff() <= monitor_.tol(); }
  void begin(Iteration& iteration, const Vector& open_scale,
             const Vector& targets);
  // Of column j of x, whose relative residual is `error`.
  bool is_blown_up(const Matrix& x, Index j, double error) const;
  // Is x_ as good as rounding allows for an x of this size?
  bool is_at_rounding(const Matrix& x, Index j) const;
  // Recomputes the candidate's residual, and keeps the columns that stand or
  // lower it.
  void verify();
  // Sets column j of x_ to zero.
  void reset(Index j);

  System system_;
  Monitor& monitor_;
  Vector b_norms_;
  // The last result whose residual was recomputed.
  Matrix x_;
  Matrix residual_;
  Vector errors_;
  // The result since then; empty once verified.
  Matrix candidate_;
  Eigen::Array<bool, Eigen::Dynamic, 1> stands_;
  bool candidate_is_last_ = false;
  Matrix withheld_;
  State state_;
  std::optional<std::uint64_t> resume_seed_;  // until the first iteration
};

}  // namespace scrcd

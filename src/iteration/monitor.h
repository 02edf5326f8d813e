#pragma once

#include <chrono>
#include <functional>
#include <limits>

#include "iteration/iteration.h"

namespace scrcd {

enum class Status {
  converged,
  max_epochs,
  max_seconds,
  stagnated,
  callback,
  stalled  // only between the methods of an automatic solve
};

struct Record {
  double iteration = 0;
  double epoch = 0;
  double seconds = 0;
  double residual = std::numeric_limits<double>::quiet_NaN();
};

// Owns stopping, the history, progress reports and interrupts for all solvers.
class Monitor {
 public:
  struct Limits {
    double tol;
    double max_epochs;
    double max_seconds;
    double seconds_spent;  // before the monitor was made
  };
  struct Hooks {
    // Throws to cancel.
    std::function<void()> check_interrupt;
    // A few times a second. May be empty, as may the others below.
    std::function<void(const Record&)> show_progress;
    // With the multiply-adds that a plan is expected to take.
    std::function<void(double)> forecast;
    // After each record; false stops the solver.
    std::function<bool(const Record&, const Matrix& x)> observe;
  };

  Monitor(const Limits& limits, Hooks hooks);

  double tol() const { return limits_.tol; }
  double epochs_left() const { return limits_.max_epochs - latest_.epoch; }
  double seconds() const;
  const std::vector<Record>& history() const { return history_; }

  // Runs `work`, which poll() abandons when the time is up. Outside it, the
  // time limit waits.
  Status in_time(const std::function<Status()>& work);
  void forecast(double cost) const {
    if (hooks_.forecast) {
      hooks_.forecast(cost);
    }
  }
  // The executor's hook.
  void poll();
  // Adds a row to the history; says why to stop, if that is due.
  std::optional<Status> record(const Work& work, double residual,
                               const Matrix& x);
  // Replaces the last row's residual by one that was recomputed.
  void correct_last(double residual);
  // Leaves a moment past the time limit for recomputing the residual.
  void allow_final_pass() { in_final_pass_ = true; }

 private:
  using Clock = std::chrono::steady_clock;

  Limits limits_;
  Hooks hooks_;
  Clock::time_point start_ = Clock::now();
  double next_interrupt_check_ = 0;
  double next_progress_ = 0;
  bool is_timed_ = false;
  bool in_final_pass_ = false;
  Record latest_;
  std::vector<Record> history_;
};

}  // namespace scrcd

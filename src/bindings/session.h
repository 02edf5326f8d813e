#pragma once

#include "bindings/convert.h"
#include "iteration/driver.h"
#include "operators/ridge.h"

namespace scrcd::r {

struct Outcome {
  Matrix x;
  Matrix residual;       // may be empty
  Vector errors;         // the relative residual of each column
  Matrix withheld = {};  // see Driver
};

// Gives a system on this psd matrix its `rounding` and its largest sizes.
System with_bounds(System system, const RidgeOperator& matrix);

// The monitor and executor of one solver call, made from the list that R's
// solver bridge passes.
class Session {
 public:
  explicit Session(SEXP control);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  const Executor& executor() const { return executor_; }
  Monitor& monitor() { return monitor_; }
  Random& random() { return random_; }

  // A x = b, where `product` is that of `matrix` but for the ridge. Its
  // residual may come from a fast product that fits in `budget` bytes, unless
  // the user asked for a full pass.
  System psd_system(const Operator& matrix, const Product& product, SEXP b,
                    double budget);

  // The control's `x0`, with the `state` of the run that stopped there.
  Start start() const;

  // Runs `method`, and returns its outcome with the status and the history.
  // Before an interrupt or an error leaves, R's `rescue` gets the same so far.
  // The method keeps its `state` up to date.
  Rcpp::List run(const std::function<Status()>& method,
                 const std::function<Outcome()>& outcome, const State& state);
  // The same for a method that runs on a driver.
  Rcpp::List solve(System system, Index unknowns,
                   const std::function<Status(Driver&)>& method);

 private:
  Monitor::Hooks hooks();
  Rcpp::List history() const;
  Rcpp::List result(const Outcome& outcome, const char* status) const;

  SEXP control_;
  Monitor monitor_;
  Executor executor_;
  Random random_;
  const State* state_ = nullptr;  // during run()
  bool is_sampled_ = false;
};

}  // namespace scrcd::r

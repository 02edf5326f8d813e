#pragma once

#include "bindings/convert.h"
#include "solvers/driver.h"

namespace scrcd::r {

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

  // Solves with `method`, and returns x, residual, errors, status and history.
  // Before an interrupt or an error leaves, R's `rescue` gets the same so far.
  Rcpp::List solve(System system, Index unknowns,
                   const std::function<Status(Driver&)>& method);

  Rcpp::List history() const;

 private:
  Rcpp::List result(const Driver& driver, const char* status) const;

  SEXP control_;
  Monitor monitor_;
  Executor executor_;
  Random random_;
};

const char* status_name(Status status);

}  // namespace scrcd::r

// Watches a plan run, and says when another would finish sooner.
#pragma once

#include <optional>

#include "iteration/pace.h"
#include "planning/cost_model.h"

namespace scrcd {

class Watch {
 public:
  // For a `plan` that starts now. The `rivals` may follow it.
  Watch(const Monitor& monitor, Plan plan, std::vector<Plan> rivals);

  // After each epoch. Without rivals, is it about to run out of epochs?
  bool should_change() const;
  // The rival to go on with, with its epochs as this run has corrected them.
  Plan successor() const;

 private:
  std::optional<Pace> pace() const;
  // How many times slower than predicted the plan is; at least 1.
  double lag(const Pace& pace) const;
  // Would all that slows this plan slow the rival too?
  bool shares_lag(const Plan& rival) const;
  Plan corrected(Plan rival, const Pace& pace) const;
  double cost_to_go(const Plan& rival, const Pace& pace) const;

  const Monitor& monitor_;
  Plan plan_;
  std::vector<Plan> rivals_;
  Index first_;
  double folds_;  // that the plans' epochs are for
};

// The same method at twice the rank, or twice the neighbours; nothing if that
// does not fit, or if the method has no such form.
std::optional<Plan> stronger_plan(const CostModel& model, const Plan& plan,
                                  const Decay& decay);

}  // namespace scrcd

// Watches a plan run, and says when another would finish sooner.
#pragma once

#include <optional>

#include "iteration/pace.h"
#include "planning/cost_model.h"

namespace scrcd {

class Watch {
 public:
  // For a `plan` that starts now. The `rivals` may follow it. A plan on trial
  // has to beat the first of them once; then it is watched like any other.
  Watch(const Monitor& monitor, Plan plan, std::vector<Plan> rivals,
        bool is_on_trial = false);

  // After each epoch. Without rivals, is it about to run out of epochs?
  bool should_change() const;
  // The rival to go on with, with its epochs as this run has corrected them.
  Plan successor() const;
  // The plan itself, corrected likewise.
  Plan as_seen() const;

 private:
  bool is_at_verdict() const;
  std::optional<Pace> pace() const;
  // How many times slower than predicted the plan is; at least 1.
  double lag(const Pace& pace) const;
  Plan corrected(Plan rival, const Pace& pace) const;
  double cost_to_go(const Plan& rival, const Pace& pace) const;

  const Monitor& monitor_;
  Plan plan_;
  std::vector<Plan> rivals_;
  bool is_on_trial_;
  Index first_;
  double folds_;  // that the plans' epochs are for
};

// SC-RCD is the cheapest to set up, and its steps are kept if it is given up.
// So it goes before neighbours if its first epochs, which show its true pace,
// waste little. `plans` are in order of their costs.
std::optional<Plan> plan_on_trial(const std::vector<Plan>& plans);

// The same method at twice the rank, or twice the neighbours; nothing if that
// does not fit, or if the method has no such form.
std::optional<Plan> stronger_plan(const CostModel& model, const Plan& plan,
                                  const Decay& decay);

}  // namespace scrcd

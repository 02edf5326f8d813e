#include "planning/watch.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace scrcd {

namespace {

// Within this lag, the model knows more than a few epochs show: conjugate
// gradients often start slowly.
constexpr double kLeastLag = 1.5;
constexpr double kMostLag = 30;
// What slows one method slows a stronger form of it as much, and another method
// by this power.
constexpr double kSharedLag = 0.25;
// What a rival has to save, since its own cost is only a prediction.
constexpr double kMargin = 1.5;
// How far another method may outrun its predicted epochs, since this run says
// little of its pace.
constexpr double kSpareEpochs = 1.5;

}  // namespace

Watch::Watch(const Monitor& monitor, Plan plan, std::vector<Plan> rivals)
    : monitor_(monitor),
      plan_(std::move(plan)),
      rivals_(std::move(rivals)),
      first_(length(monitor.history())),
      folds_(folds_to(monitor.tol())) {}

std::optional<Pace> Watch::pace() const {
  const double patience = std::clamp(plan_.epochs / 4, 12.0, 24.0);
  if (static_cast<double>(length(monitor_.history()) - first_) < patience) {
    return std::nullopt;
  }
  return pace_of(monitor_, first_ + 1);
}

double Watch::lag(const Pace& pace) const {
  return std::clamp(pace.epochs_for_fold * folds_ / plan_.epochs, 1.0,
                    kMostLag);
}

bool Watch::shares_lag(const Plan& rival) const {
  return rival.has_method_of(plan_) && !plan_.is_kept;
}

Plan Watch::corrected(Plan rival, const Pace& pace) const {
  if (rival.method != Method::direct) {
    rival.epochs *= std::pow(lag(pace), shares_lag(rival) ? 1 : kSharedLag);
  }
  return rival;
}

// A rival that might run out of epochs too counts as far dearer.
double Watch::cost_to_go(const Plan& rival, const Pace& pace) const {
  const double epochs =
      corrected(rival, pace).epochs * pace.folds_left / folds_;
  const double needed = epochs * (shares_lag(rival) ? 1 : kSpareEpochs);
  return (rival.setup_cost + epochs * rival.epoch_cost) *
         (needed > monitor_.epochs_left() ? 100 : 1);
}

bool Watch::should_change() const {
  constexpr double kLeastEpochsLeft = 12;
  const std::optional<Pace> now = pace();
  if (!now || monitor_.epochs_left() < kLeastEpochsLeft) {
    return false;
  }
  const Pace& seen = *now;
  const double to_go = seen.epochs_to_go();
  // A short run is no proof that it will not quicken.
  // But one that lags tends to slow further, while a rival still has time.
  const bool has_way_out =
      lag(seen) > kLeastLag &&
      std::any_of(rivals_.begin(), rivals_.end(),
                  [&](const Plan& rival) { return rival.epochs < to_go; });
  if (to_go > (has_way_out ? 0.6 : 1.2) * monitor_.epochs_left() &&
      seen.epochs_done >= std::min(plan_.epochs / 2, 40.0) - 2) {
    return true;
  }
  return lag(seen) > kLeastLag &&
         std::any_of(rivals_.begin(), rivals_.end(), [&](const Plan& rival) {
           return kMargin * cost_to_go(rival, seen) <
                  std::min(to_go, lag(seen) * plan_.epochs) * plan_.epoch_cost;
         });
}

Plan Watch::successor() const {
  const std::optional<Pace> now = pace();
  if (!now) {
    return rivals_.at(0);
  }
  const Pace& seen = *now;
  return corrected(*std::min_element(rivals_.begin(), rivals_.end(),
                                     [&](const Plan& a, const Plan& b) {
                                       return cost_to_go(a, seen) <
                                              cost_to_go(b, seen);
                                     }),
                   seen);
}

std::optional<Plan> stronger_plan(const CostModel& model, const Plan& plan,
                                  const Decay& decay) {
  Plan wanted = plan;
  if (plan.uses(Preconditioning::woodbury) && plan.rank > 0) {
    wanted.rank *= 2;
  } else if (plan.method == Method::cg && plan.is_local()) {
    wanted.size *= 2;
  } else {
    return std::nullopt;
  }
  if (wanted.size > kLargestLocalSize ||
      2 * (wanted.rank + wanted.size) > model.problem().size) {
    return std::nullopt;
  }
  Plan found = model.best(wanted, decay);
  // Earlier runs may have corrected the plan's own prediction.
  found.epochs *= plan.epochs / model.best(plan, decay).epochs;
  if (!found.fits()) {
    return std::nullopt;
  }
  return found;
}

}  // namespace scrcd

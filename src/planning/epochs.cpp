// The predictions need only be right to a factor of two: the costs are flat
// near their minima, and a bad choice is abandoned. Each function gives the
// epochs that divide the residual by e.
#include "planning/epochs.h"

#include <algorithm>
#include <cmath>

#include "iteration/pace.h"

namespace scrcd {

namespace {

// The condition number is about 1 + slope / ridge. For a kernel of short range
// it is up to four times that, while much of the trace is left.
double low_rank_epochs(const Problem& problem, const Plan& plan,
                       const Decay& decay) {
  const double gain = decay.far_share(problem.size) < 0.5
                          ? 1 + std::sqrt(decay.left(plan.rank) / decay.left(0))
                          : 1;
  return 0.2 + 0.43 * gain * std::sqrt(decay.slope(plan.rank) / problem.ridge);
}

double local_epochs(const Problem& problem, const Plan& plan,
                    const Decay& decay) {
  double sum = 0;
  for (const EpochTerm& term : local_terms(problem, plan, decay)) {
    sum += term.coefficient * term.value;
  }
  return std::exp(sum);
}

double epochs_for_e(const Problem& problem, const Plan& plan,
                    const Decay& decay) {
  if (plan.is_low_rank()) {
    return low_rank_epochs(problem, plan, decay);
  }
  return plan.is_local() ? local_epochs(problem, plan, decay) : 10;
}

// Without a ridge, the system counts as a hard one.
double effective_ridge(const Problem& problem, const Decay& decay) {
  const double last = decay.slope(decay.known_rank());
  return problem.ridge > 0 ? problem.ridge
                           : 1e-4 * std::max(last, 1e-6 * decay.slope(0));
}

}  // namespace

std::vector<EpochTerm> local_terms(const Problem& problem, const Plan& plan,
                                   const Decay& decay) {
  const double ridge = effective_ridge(problem, decay);
  const auto over_ridge = [&](double value) {
    return std::log1p(std::fmin(value / ridge, 1e8));
  };
  const auto n = static_cast<double>(problem.size);
  const auto size = static_cast<double>(plan.size);
  const double sharpness =
      over_ridge(problem.trace / static_cast<double>(problem.size));
  // The rows that one row has entries with.
  const double reach =
      problem.level_size > 0 ? std::min(problem.level_size, n) : n;
  const double held = problem.level_size > 0 ? std::log1p(size / reach) : 0;
  const double flatness =
      problem.has_few_dimensions()
          ? static_cast<double>(kFewDimensions + 1 - problem.dimensions)
          : 0;
  const double screens = problem.costs.screens ? 1 : 0;
  const double blocks = plan.method == Method::coordinates ? 1 : 0;
  const double averages = plan.uses(Preconditioning::averages) ? 1 : 0;
  const double neighbours = 1 - blocks - averages;
  const double width = std::log(size / 200);
  const double far = std::log(0.01 + decay.far_share(plan.size));
  return {
      {"constant", 0.023, 1},
      {"slope", 0.111, over_ridge(decay.slope(plan.rank))},
      {"width", -0.233, width},
      {"sharpness", 0.084, sharpness},
      {"screens", -0.164, screens},
      {"screens:sharpness", -0.104, screens * sharpness},
      {"blocks", -0.32, blocks},
      {"blocks:size", 0.155, blocks * std::log(n / 1e4)},
      {"blocks:size:screens", -0.137, blocks * std::log(n / 1e4) * screens},
      {"blocks:levels", 0.132, blocks * std::log(n / reach)},
      {"neighbours:width", -0.114, neighbours * width},
      {"neighbours:reach", 0.386, neighbours * std::log(reach / 1e4)},
      {"neighbours:reach:screens", -0.173,
       neighbours * std::log(reach / 1e4) * screens},
      {"neighbours:far", 0.138, neighbours * far},
      {"neighbours:held", -2.207, neighbours * held},
      {"neighbours:flatness", -0.183, neighbours * flatness},
      {"neighbours:flatness:screens", -0.349, neighbours * flatness * screens},
      {"averages", 0.698, averages},
      {"averages:flatness", -0.945, averages * flatness},
      {"averages:sharpness", 0.028, averages * sharpness}};
}

double predicted_epochs(const Problem& problem, const Plan& plan,
                        const Decay& decay) {
  if (plan.method == Method::direct ||
      (plan.is_local() && plan.rank + plan.size >= problem.size)) {
    return 1;
  }
  return std::max(1.0,
                  folds_to(problem.tol) * epochs_for_e(problem, plan, decay));
}

}  // namespace scrcd

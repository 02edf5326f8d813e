// The constants were fitted to Gaussian, Matern and Laplace kernels of real and
// simulated data, with ridges from 1e-10 n to 1e-3 n. They need only be right
// to a factor of two: the costs are flat near their minima, and a bad choice is
// abandoned. Each function gives the epochs that divide the residual by e.
#include "planning/epochs.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "iteration/pace.h"

namespace scrcd {

namespace {

double quotient(Index a, Index b) {
  return static_cast<double>(a) / static_cast<double>(b);
}

// Do this many neighbours hold most of a row?
bool is_short_range(const Decay& decay, Index neighbours) {
  return decay.far_share(neighbours) < 0.5;
}

// The condition number is about 1 + slope / ridge. For a kernel of short range
// it is up to four times that, while much of the trace is left.
double low_rank_epochs(const Problem& problem, const Plan& plan,
                       const Decay& decay) {
  const double gain = is_short_range(decay, problem.size)
                          ? 1 + std::sqrt(decay.left(plan.rank) / decay.left(0))
                          : 1;
  return 0.2 + 0.43 * gain * std::sqrt(decay.slope(plan.rank) / problem.ridge);
}

// Local methods depend only weakly on that ratio, and on the share of the
// indices that a block sees.
double local_epochs(const Problem& problem, const Plan& plan,
                    const Decay& decay) {
  constexpr double kPower = 0.16;
  const double last = decay.slope(decay.known_rank());
  const double ratio =
      problem.ridge > 0 && last > 0 ? last / problem.ridge : 1e4;
  const double unit = last > 0 ? last : 1e-6 * decay.slope(0);
  const double by_rank = unit > 0 ? decay.slope(plan.rank) / unit : 1;
  const double hardness =
      std::max(0.7, std::min(problem.costs.screens ? 1.5 : 3.5,
                             0.9 * std::pow(ratio, kPower)) *
                        std::pow(by_rank, kPower));
  const double size_power = plan.method == Method::cg ? 0.6 : 0.4;
  return hardness * std::pow(quotient(problem.size, 7000), 0.4) *
         std::pow(quotient(550, plan.size), size_power);
}

// With a large ridge, as on noisy data, it is better to start from the low-rank
// part alone, and count what neighbours add to it. If they hold most of a
// row, little else matters.
double noisy_epochs(const Problem& problem, const Plan& plan,
                    const Decay& decay) {
  const double epochs = (problem.costs.screens ? 0.33 : 0.43) *
                        std::sqrt(decay.slope(plan.rank) / problem.ridge) *
                        std::pow(quotient(100, plan.size), 0.36);
  const double ridges = problem.ridge * static_cast<double>(problem.size);
  if (is_short_range(decay, plan.size) && decay.left(plan.rank) < 4 * ridges) {
    return 0.2 + std::min(epochs, 2 * std::sqrt(decay.far_share(plan.size)));
  }
  return 0.2 + epochs;
}

// In a few dimensions, a few neighbours hide the rest, unless the ridge swamps
// the detail at their scale.
double screened_epochs(const Problem& problem, const Plan& plan,
                       const Decay& decay) {
  constexpr std::array<double, kFewDimensions> kHardness{0.2, 0.43, 0.7};
  const double detail = decay.slope(problem.size / 8);
  const double swamped = std::clamp(problem.ridge / detail, 1.0, 1e6);
  return kHardness[problem.dimensions - 1] * std::pow(swamped, 0.2) *
         std::pow(quotient(problem.size, 6000), 0.25) *
         std::pow(quotient(160, plan.size), 0.4) *
         std::pow(quotient(110, plan.rank + 10), 0.2);
}

// Averages care little for the number of rows, but need a ridge that covers
// their errors, the more so for a smooth kernel.
double averaged_epochs(const Problem& problem, const Plan& plan) {
  constexpr std::array<double, kFewDimensions> kHardness{0.3, 0.7, 1.3};
  constexpr std::array<double, kFewDimensions> kPower{0.1, 0.12, 0.25};
  const Index k = problem.dimensions - 1;
  const double variance = problem.trace / static_cast<double>(problem.size);
  const double sharpness = std::max(1.0, 0.01 * variance / problem.ridge);
  return kHardness[k] * std::pow(quotient(160, plan.size), 0.42) *
         (problem.costs.screens ? std::pow(sharpness, kPower[k])
                                : 1.7 * std::pow(sharpness, 4 * kPower[k]));
}

// Neighbours that hold a whole level are exact.
double levelled_epochs(const Problem& problem, const Plan& plan) {
  const double parts = problem.level_size / static_cast<double>(plan.size);
  return parts < 1 ? 0.25 : 0.5 * std::sqrt(parts);
}

// The published forms, and systems without a ridge, were not part of this fit.
double coordinate_epochs(const Problem& problem, const Plan& plan,
                         const Decay& decay) {
  Vector coefficients(kLocalTerms);
  coefficients << 1, 0.189, 0.075, -0.008, -0.718;
  return std::exp(coefficients.dot(local_terms(problem, plan, decay)));
}

double epochs_for_e(const Problem& problem, const Plan& plan,
                    const Decay& decay) {
  if (plan.is_low_rank()) {
    return low_rank_epochs(problem, plan, decay);
  }
  if (plan.method == Method::coordinates &&
      plan.precision == Precision::single && problem.ridge > 0) {
    return coordinate_epochs(problem, plan, decay);
  }
  if (plan.uses(Preconditioning::averages)) {
    return averaged_epochs(problem, plan);
  }
  if (plan.uses(Preconditioning::neighbours) && problem.level_size > 0) {
    return levelled_epochs(problem, plan);
  }
  if (plan.uses(Preconditioning::neighbours) && problem.costs.screens &&
      problem.has_few_dimensions() && problem.ridge > 0) {
    return screened_epochs(problem, plan, decay);
  }
  if (plan.uses(Preconditioning::neighbours) && !problem.has_few_dimensions() &&
      problem.ridge > 0 && decay.known_rank() > 0) {
    return std::min(local_epochs(problem, plan, decay),
                    noisy_epochs(problem, plan, decay));
  }
  return plan.is_local() ? local_epochs(problem, plan, decay) : 10;
}

}  // namespace

Vector local_terms(const Problem& problem, const Plan& plan,
                   const Decay& decay) {
  const double last = decay.slope(decay.known_rank());
  const auto hardness = [&](double slope) {
    return std::log1p(std::min(slope / problem.ridge, 1e8));
  };
  Vector terms(kLocalTerms);
  terms << 0.16 * (hardness(decay.slope(plan.rank)) - hardness(last)) -
               0.4 * std::log(quotient(plan.size, 500)),
      1, hardness(last), std::log(quotient(problem.size, 10000)),
      problem.costs.screens ? 1 : 0;
  return terms;
}

double predicted_epochs(const Problem& problem, const Plan& plan,
                        const Decay& decay) {
  if (plan.method == Method::direct ||
      (plan.is_local() && plan.rank + plan.size >= problem.size)) {
    return 1;
  }
  const double epochs =
      folds_to(problem.tol) * epochs_for_e(problem, plan, decay);
  // Steer clear of the default limit on epochs.
  return epochs * std::max(1.0, epochs / 150);
}

}  // namespace scrcd

#include "planning/footprint.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <string>

#include "runtime/error.h"

namespace scrcd {

namespace {

std::string in_units(double bytes) {
  std::array<char, 32> text{};
  const bool is_large = bytes >= 1e9;
  std::snprintf(text.data(), text.size(), is_large ? "%.1f GB" : "%.1f MB",
                bytes / (is_large ? 1e9 : 1e6));
  return text.data();
}

// The numbers in a NeighbourInverse of rank `d`, as doubles. Its columns are
// floats unless the ridge is tiny.
double sparse_inverse(const Problem& problem, const Plan& plan, double d) {
  const auto n = static_cast<double>(problem.size);
  const auto group = static_cast<double>(group_size(plan));
  const double support = static_cast<double>(plan.size) + group;
  const double width = problem.ridge * n > 1e-10 * problem.trace ? 0.5 : 1;
  return n * (d + std::max(d, d / 2 + support * (width + 1.5 / group))) +
         d * d + 2 * support * (support + d);
}

}  // namespace

Indices candidates(Index fixed, Index least, Index most) {
  if (fixed != kChoose) {
    return {fixed};
  }
  Indices grid;
  for (Index value = least; value < most; value += 1 + value / 8) {
    grid.push_back(value);
  }
  grid.push_back(most);
  return grid;
}

double plan_bytes(const Problem& problem, Plan plan) {
  if (plan.size == kChoose) {
    plan.size = std::min(problem.size, kLeastLocalSize);
  }
  const auto n = static_cast<double>(problem.size);
  const auto d = static_cast<double>(std::max(plan.rank, Index{0}));
  const auto l = static_cast<double>(plan.size);
  if (plan.method == Method::direct) {
    return 8 * n * (n + 24);
  }
  if (plan.method == Method::coordinates) {
    // The factor and its transpose, two blocks, and the momentum with the
    // copies that a later run would go on from.
    return 8 * (2 * n * d + d * d + 2 * l * (l + d) +
                40 * n * static_cast<double>(problem.columns));
  }
  switch (plan.preconditioner) {
    case Preconditioning::woodbury:
      return 8 * (n * d + 2 * d * d);
    case Preconditioning::pivot_columns:
      // The sample's factor, which is gone before the smaller squares come.
      return 8 * d * static_cast<double>(problem.sample_size());
    case Preconditioning::neighbours:
      return 8 * sparse_inverse(problem, plan, d);
    case Preconditioning::averages:
      // The tree and the vectors of its items.
      return 8 * (sparse_inverse(problem, plan, 0) +
                  n * (40 + 5 * static_cast<double>(problem.columns)));
    default:
      return 0;
  }
}

// A NeighbourInverse lets go of the factor that it was built from.
double kept_bytes(const Problem& problem, const Plan& plan) {
  const Index factor =
      plan.uses(Preconditioning::neighbours) ? problem.size * plan.rank : 0;
  return plan_bytes(problem, plan) - 8 * static_cast<double>(factor);
}

Index max_rank(const Problem& problem, Plan plan) {
  // A sample stands in for the whole only while most of it is not pivots.
  const Index limit = plan.uses(Preconditioning::pivot_columns)
                          ? problem.sample_size() / 3
                          : problem.size;
  Index most = 0;
  for (const Index rank : candidates(kChoose, 1, limit)) {
    plan.rank = rank;
    most = plan_bytes(problem, plan) <= problem.budget ? rank : most;
  }
  return most;
}

Index max_block_size(const Problem& problem, Index rank) {
  Index most = 1;
  for (const Index size : candidates(kChoose, 1, 64 * problem.size)) {
    const Plan plan{Method::coordinates, Preconditioning::none, rank, size};
    most = plan_bytes(problem, plan) <= problem.budget ? size : most;
  }
  return most;
}

void check_fits(const Problem& problem, const Plan& plan) {
  const double needed = plan_bytes(problem, plan);
  if (needed <= problem.budget) {
    return;
  }
  const char* advice = "";
  if (plan.method == Method::direct) {
    advice = " The iterative methods do not store the matrix.";
  } else if (plan.rank > 0 || plan.size > 0) {
    advice = " Lower `rank` or `block_size`, or leave them NULL.";
  }
  throw Error("memory", "This solve needs " + in_units(needed) +
                            " of memory, but only " + in_units(problem.budget) +
                            " may be used (see `max_memory` in "
                            "`solver_control()`)." +
                            advice);
}

}  // namespace scrcd

#include "iteration/rough_sweeps.h"

#include <algorithm>

#include "linalg/indexing.h"
#include "linalg/product.h"

namespace scrcd {

namespace {

// The drift allowed, as a share of the residual. Coordinate descent has a short
// memory, and so bears far larger corrections than conjugate gradients do.
constexpr double kSweepDrift = 0.5;
// And at the end, as a share of the target.
constexpr double kLastDrift = 0.15;
// With larger errors, a sweep would add as much residual as it removes.
constexpr double kShareOfFloor = 0.1;

}  // namespace

RoughSweeps::RoughSweeps(const Operator& matrix, double floor) : floor_(floor) {
  if (floor > 0 && matrix.size() >= kLeastSingleRows) {
    error_ = matrix.costs(kShareOfFloor * floor).error;
    accuracy_ = error_;
  }
}

void RoughSweeps::start(const Matrix& x, const Matrix& r,
                        const Vector& targets) {
  targets_ = targets;
  mark(x, r);
}

void RoughSweeps::mark(const Matrix& x, const Matrix& r) {
  if (accuracy_ != kExact) {
    marked_x_ = x;
    marked_r_ = r;
  }
}

bool RoughSweeps::correct(const Operator& matrix, const Indices& swept,
                          const Matrix& x, Matrix& r) {
  if (accuracy_ == kExact) {
    return false;
  }
  const Matrix steps = x - marked_x_;
  const Vector lengths = take_rows(steps, swept).colwise().norm();
  const Vector norms = r.colwise().norm();
  const Vector allowed =
      (norms.array() > targets_.array())
          .select(kSweepDrift * norms, kLastDrift * targets_);
  if (((error_ * lengths).array() <= allowed.array()).all()) {
    return false;
  }
  const Matrix truth = marked_r_ - matrix.apply(steps);
  const Vector drifts = (truth - r).colwise().norm();
  error_ =
      (lengths.array() > 0).select(drifts.cwiseQuotient(lengths), 0).maxCoeff();
  if (!(error_ <= kShareOfFloor * floor_)) {
    accuracy_ = kExact;
  }
  r = truth;
  return true;
}

}  // namespace scrcd

#include "iteration/driver.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace scrcd {

namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// A residual that has shrunk this much is no longer tracked faithfully.
constexpr double kTrackable = 1e-15;
// Aim just below the tolerance, so that rounding does not force a restart.
constexpr double kMargin = 0.98;

Vector column_norms(const Matrix& matrix) {
  Vector norms(matrix.cols());
  for (Index j = 0; j < matrix.cols(); ++j) {
    norms[j] =
        matrix.col(j).allFinite() ? matrix.col(j).stableNorm() : kInfinity;
  }
  return norms;
}

// Scaling by a power of two is exact.
double power_of_two_near(double value) {
  return value > 0 ? std::ldexp(1.0, std::clamp(std::ilogb(value), -1000, 1000))
                   : 1;
}

}  // namespace

Driver::Driver(System system, const Matrix& x0, Index unknowns,
               Monitor& monitor)
    : system_(std::move(system)),
      monitor_(monitor),
      b_norms_(column_norms(system_.b)),
      x_(Matrix::Zero(unknowns, system_.b.cols())),
      residual_(system_.b),
      errors_(relative_norms(residual_)),
      candidate_(x0) {}

Vector Driver::relative_norms(const Matrix& residual) const {
  const Vector norms = column_norms(residual);
  return (norms.array() == 0).select(0, norms.cwiseQuotient(b_norms_));
}

Status Driver::solve(const std::function<Status()>& method) {
  const Status status = monitor_.in_time([&] {
    verify();
    if (!is_converged()) {
      return method();
    }
    monitor_.record({}, errors_.maxCoeff(), x_);
    return Status::converged;
  });
  monitor_.allow_final_pass();
  return monitor_.in_time([&] {
    verify();
    return is_converged() ? Status::converged : status;
  });
}

Status Driver::run(Iteration& iteration, const StallTest& is_stalled) {
  for (bool first = true;; first = false) {
    const Vector before = errors_;
    const std::optional<Status> stop = iterate(iteration, is_stalled);
    if (stop == Status::max_seconds) {
      monitor_.allow_final_pass();
    }
    verify();
    has_iterated_ = true;
    if (is_converged()) {
      return Status::converged;
    }
    if (stop) {
      return *stop;
    }
    const auto improving = errors_.array() < before.array() / 2;
    if (!first && !(improving && errors_.array() > monitor_.tol()).any()) {
      return Status::stagnated;
    }
  }
}

// Returns nothing when the iteration has done what it can on this residual.
std::optional<Status> Driver::iterate(Iteration& iteration,
                                      const StallTest& is_stalled) {
  const Vector scale = column_norms(residual_).unaryExpr(&power_of_two_near);
  const auto is_open = (errors_.array() > monitor_.tol()).eval();
  const Vector open_scale = is_open.select(scale.cwiseInverse(), 0);
  const Vector goals =
      (kTrackable * errors_).cwiseMax(kMargin * monitor_.tol());
  iteration.start(residual_ * open_scale.asDiagonal(),
                  goals.cwiseProduct(b_norms_).cwiseQuotient(scale));

  Vector best = is_open.select(kInfinity, errors_);
  candidate_ = x_;
  for (Work work;;) {
    const Vector tracked = is_open.select(
        relative_norms(iteration.residual() * scale.asDiagonal()), errors_);
    if (!tracked.allFinite()) {
      return std::nullopt;
    }
    Matrix x = iteration.correction();
    x.array().rowwise() *= scale.transpose().array();
    if (system_.lift) {
      x = system_.lift(x);
    }
    x += x_;
    for (Index j = 0; j < columns(); ++j) {
      if (tracked[j] < best[j]) {
        candidate_.col(j) = x.col(j);
        best[j] = tracked[j];
      }
    }
    if (work.steps > 0 || monitor_.history().empty()) {
      candidate_is_last_ = tracked.maxCoeff() == best.maxCoeff();
      if (const auto stop = monitor_.record(work, tracked.maxCoeff(), x)) {
        return stop;
      }
    }
    if (!(is_open && best.array() > goals.array()).any()) {
      return std::nullopt;
    }
    if (is_stalled && work.steps > 0 && is_stalled()) {
      // Whatever its residual, the last iterate is the nearest in the A-norm.
      candidate_ = x;
      candidate_is_last_ = true;
      return Status::stalled;
    }
    const std::optional<Work> done = iteration.advance(monitor_.epochs_left());
    if (!done) {
      return std::nullopt;
    }
    work = *done;
    if (work.steps == 0) {
      return Status::max_epochs;
    }
  }
}

void Driver::verify() {
  if (candidate_.size() == 0) {
    return;
  }
  const Matrix residual = system_.residual(candidate_);
  const Vector errors = relative_norms(residual);
  for (Index j = 0; j < columns(); ++j) {
    // The start and the first run's result stand even where 0 has the smaller
    // residual: they are progress in the A-norm, to be resumed from.
    const bool stands = !has_iterated_ && errors_[j] > monitor_.tol();
    if (errors[j] < (stands ? kInfinity : errors_[j])) {
      x_.col(j) = candidate_.col(j);
      residual_.col(j) = residual.col(j);
      errors_[j] = errors[j];
    }
  }
  if (candidate_is_last_) {
    monitor_.correct_last(errors.maxCoeff());
  }
  candidate_.resize(0, 0);
  candidate_is_last_ = false;
}

Matrix Driver::x() const { return candidate_.size() > 0 ? candidate_ : x_; }

Matrix Driver::residual() const {
  return candidate_.size() > 0 ? Matrix() : residual_;
}

Vector Driver::errors() const {
  return candidate_.size() > 0 ? Vector::Constant(columns(), std::nan(""))
                               : errors_;
}

}  // namespace scrcd

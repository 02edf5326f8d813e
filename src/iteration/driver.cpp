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
// A huge x has to shrink the residual this much to replace a moderate one.
constexpr double kWorthHugeX = 0.5;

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

State scaled(State state, const Vector& scale) {
  for (Matrix& vector : state.vectors) {
    vector.array().rowwise() *= scale.transpose().array();
  }
  return state;
}

}  // namespace

Driver::Driver(System system, Start start, Index unknowns, Monitor& monitor)
    : system_(std::move(system)),
      monitor_(monitor),
      b_norms_(column_norms(system_.b)),
      x_(Matrix::Zero(unknowns, system_.b.cols())),
      residual_(system_.b),
      errors_(relative_norms(residual_)),
      candidate_(std::move(start.x)),
      stands_(errors_.array() > monitor.tol()) {
  if (start.state) {
    state_ = std::move(*start.state);
    resume_seed_ = start.seed;
  }
}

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
    // A start that had blown up is no result. A stagnated x is all there is.
    for (Index j = 0; status != Status::stagnated && j < columns(); ++j) {
      if (errors_[j] > std::max(kWorthHugeX, monitor_.tol()) &&
          is_blown_up(x_, j, errors_[j])) {
        reset(j);
      }
    }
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
    if (is_converged()) {
      return Status::converged;
    }
    if (stop) {
      return *stop;
    }
    // The method has broken down on a column that is worse than zero.
    for (Index j = 0; j < columns(); ++j) {
      if (errors_[j] > 1) {
        reset(j);
      }
    }
    const auto improving = errors_.array() < before.array() / 2;
    if (!first && !(improving && errors_.array() > monitor_.tol()).any()) {
      return Status::stagnated;
    }
  }
}

void Driver::begin(Iteration& iteration, const Vector& open_scale,
                   const Vector& targets) {
  iteration.start(residual_ * open_scale.asDiagonal(), targets);
  if (resume_seed_) {
    iteration.resume(scaled(state_, open_scale), *resume_seed_);
    resume_seed_.reset();
  }
}

bool Driver::is_blown_up(const Matrix& x, Index j, double error) const {
  return error > system_.largest_residual ||
         x.col(j).blueNorm() > system_.largest_x * b_norms_[j];
}

bool Driver::is_at_rounding(const Matrix& x, Index j) const {
  return errors_[j] <=
         kTrackable + system_.rounding * (x.col(j).blueNorm() / b_norms_[j]);
}

// Returns nothing when the iteration has done what it can on this residual.
std::optional<Status> Driver::iterate(Iteration& iteration,
                                      const StallTest& is_stalled) {
  const Vector scale = column_norms(residual_).unaryExpr(&power_of_two_near);
  const auto is_open = (errors_.array() > monitor_.tol()).eval();
  const Vector goals =
      (kTrackable * errors_).cwiseMax(kMargin * monitor_.tol());
  begin(iteration, is_open.select(scale.cwiseInverse(), 0),
        goals.cwiseProduct(b_norms_).cwiseQuotient(scale));

  // The iterates of least tracked residual.
  Vector least = is_open.select(kInfinity, errors_);
  Matrix least_x = x_;
  for (Work work;;) {
    const Vector tracked = is_open.select(
        relative_norms(iteration.residual() * scale.asDiagonal()), errors_);
    if (!tracked.allFinite()) {
      break;
    }
    Matrix x = iteration.correction();
    x.array().rowwise() *= scale.transpose().array();
    if (system_.lift) {
      x = system_.lift(x);
    }
    x += x_;
    candidate_ = x;
    withheld_.resize(0, 0);
    for (Index j = 0; j < columns(); ++j) {
      const bool is_blown = is_blown_up(x, j, tracked[j]);
      const bool must_halve = is_blown && !is_blown_up(least_x, j, least[j]);
      if (tracked[j] < (must_halve ? kWorthHugeX * least[j] : least[j]) ||
          tracked[j] <= std::min(least[j], goals[j])) {
        least_x.col(j) = x.col(j);
        least[j] = tracked[j];
      }
      const bool is_unfinished = is_open[j] && least[j] > goals[j];
      stands_[j] = is_unfinished && !is_blown && !is_at_rounding(x, j);
      if (!stands_[j]) {
        candidate_.col(j) = least_x.col(j);
      }
      if (is_unfinished && !stands_[j] && withheld_.size() == 0) {
        withheld_ = x;
      }
    }
    state_ = scaled(iteration.state(), scale);
    if (work.steps > 0 || monitor_.history().empty()) {
      candidate_is_last_ = (stands_ || tracked.array() == least.array()).all();
      if (const auto stop = monitor_.record(work, tracked.maxCoeff(), x)) {
        return stop;
      }
    }
    if (!(is_open && least.array() > goals.array()).any()) {
      break;
    }
    if (is_stalled && work.steps > 0 && is_stalled()) {
      return Status::stalled;
    }
    const std::optional<Work> done = iteration.advance(monitor_.epochs_left());
    if (!done) {
      break;
    }
    work = *done;
    if (work.steps == 0) {
      return Status::max_epochs;
    }
  }
  candidate_is_last_ = candidate_is_last_ && candidate_ == least_x;
  candidate_ = std::move(least_x);
  stands_.setConstant(false);
  withheld_.resize(0, 0);
  state_ = {};
  return std::nullopt;
}

void Driver::verify() {
  if (candidate_.size() == 0) {
    return;
  }
  const Matrix residual = system_.residual(candidate_);
  const Vector errors = relative_norms(residual);
  for (Index j = 0; j < columns(); ++j) {
    if (errors[j] < (stands_[j] ? kInfinity : errors_[j])) {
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

void Driver::reset(Index j) {
  x_.col(j).setZero();
  residual_.col(j) = system_.b.col(j);
  errors_[j] = 1;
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

#include "solvers/minimise.h"

#include <cmath>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"
#include "linalg/psd_inverse.h"
#include "runtime/error.h"

namespace scrcd {

Minimiser::Minimiser(Executor executor, Objective objective,
                     SketchSource sketches, Index size, const Vector& start,
                     double unit, Monitor& monitor)
    : executor_(std::move(executor)),
      objective_(std::move(objective)),
      sketches_(std::move(sketches)),
      size_(size),
      unit_(unit),
      monitor_(monitor),
      x_(start),
      best_(start) {}

Status Minimiser::run(Index rows, const std::function<void(Index)>& take) {
  StepSchedule schedule(size_, rows);
  const Status status = monitor_.in_time([&] {
    for (Work work;;) {
      const double norm = objective_.gradient(x_).stableNorm();
      const double residual = norm > 0 ? norm / unit_ : 0;
      const double value = objective_.value(x_);
      const double noise = kNoise * std::abs(value);
      if (residual <= monitor_.tol() || value < best_value_ - noise ||
          (value <= best_value_ + noise && residual < best_residual_)) {
        best_ = x_;
        best_value_ = value;
        best_residual_ = residual;
      }
      const std::optional<Status> stop = monitor_.record(work, residual, x_);
      if (residual <= monitor_.tol() || stop) {
        return stop.value_or(Status::converged);
      }
      work = schedule.next(monitor_.epochs_left());
      if (work.steps == 0) {
        return Status::max_epochs;
      }
      take(static_cast<Index>(work.steps));
    }
  });
  return best_residual_ <= monitor_.tol() ? Status::converged : status;
}

// A backtracking search stands in for the unknown relative smoothness constant.
void Minimiser::newton_step(const Sketch& sketch) {
  const Matrix directions = sketch.transposed(x_.size());
  const Matrix hessian =
      sketch.apply(executor_, objective_.curvature(x_, directions));
  const Matrix slope = sketch.apply(executor_, objective_.gradient(x_));
  PsdInverse inverse;
  if (!inverse.factor(
          executor_, hessian.diagonal().cwiseAbs(),
          [&](MatrixRef out) { out = (hessian + hessian.transpose()) / 2; })) {
    throw Error("indefinite", "`fn` is not convex: its Hessian is indefinite.");
  }
  Matrix weights = slope;
  inverse.solve(executor_, weights);
  const Vector step = product(executor_, directions, weights);
  const double gain = 1e-4 * weights.col(0).dot(slope.col(0));
  const double value = objective_.value(x_);
  for (int halvings = 0; halvings < 60; ++halvings) {
    const double share = std::ldexp(1.0, -halvings);
    if (objective_.value(x_ - share * step) <=
        value - share * gain + kNoise * std::abs(value)) {
      x_ -= share * step;
      return;
    }
  }
}

Status Minimiser::subspace_newton() {
  WeightedSampler uniform(Vector::Ones(x_.size()));
  return run(x_.size(), [&](Index steps) {
    for (Index step = 0; step < steps; ++step) {
      newton_step(sketches_(size_, uniform));
    }
  });
}

// J estimates the terms' gradients. A step projects J on the true ones within
// the sketch, and moves along an unbiased estimate of their mean.
Status Minimiser::jacsketch(Index terms, double step, const State& earlier) {
  WeightedSampler uniform(Vector::Ones(terms));
  Matrix jacobian = objective_.terms(x_, index_range(terms));
  // The share of the step that is taken, and the value above which it halves.
  state_.numbers = earlier.numbers.size() == 2
                       ? earlier.numbers
                       : Vector(Eigen::Vector2d(1, objective_.value(x_)));
  double& share = state_.numbers[0];
  const double ceiling = state_.numbers[1];
  PsdInverse inverse;
  const auto move = [&](Vector& mean) {
    const Sketch sketch = sketches_(size_, uniform);
    Matrix change = objective_.terms(x_, sketch.support) -
                    take_rows(jacobian, sketch.support);
    if (sketch.weights.size() > 0) {
      const Matrix gram = sketch.apply(executor_, sketch.weights);
      inverse.factor(executor_, gram.diagonal(),
                     [&](MatrixRef out) { out = gram; });
      Matrix weights = sketch.apply(executor_, change);
      inverse.solve(executor_, weights);
      change = product(executor_, sketch.weights, weights);
    }
    const Vector total = change.colwise().sum();
    x_ -= share * step * (mean + total / static_cast<double>(sketch.size()));
    mean += total / static_cast<double>(terms);
    add_to_rows(jacobian, sketch.support, change);
    executor_.poll();
  };
  return run(terms, [&](Index steps) {
    Vector mean = jacobian.colwise().mean();
    for (Index k = 0; k < steps && x_.allFinite(); ++k) {
      move(mean);
    }
    if (!x_.allFinite() ||
        !(objective_.value(x_) <= ceiling + kNoise * std::abs(ceiling))) {
      share /= 2;
      x_ = best_;
      jacobian = objective_.terms(x_, index_range(terms));
    }
  });
}

}  // namespace scrcd

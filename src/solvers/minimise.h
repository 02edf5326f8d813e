// Sketched methods for a smooth convex function, on the solvers' monitor. The
// residual is the norm of the gradient, relative to `unit`.
#pragma once

#include "iteration/monitor.h"
#include "iteration/sketch.h"

namespace scrcd {

struct Objective {
  std::function<double(const Vector&)> value;
  std::function<Vector(const Vector&)> gradient;
  // For subspace Newton: the Hessian times some directions.
  std::function<Matrix(const Vector&, const Matrix&)> curvature;
  // For JacSketch: a row with the gradient of each of these terms, of which the
  // function is the mean.
  std::function<Matrix(const Vector&, const Indices&)> terms;
};

class Minimiser {
 public:
  Minimiser(Executor executor, Objective objective, SketchSource sketches,
            Index size, const Vector& start, double unit, Monitor& monitor);

  // Gower, Kovalev, Lieder and Richtarik, arXiv:1905.10874.
  Status subspace_newton();
  // Gower, Richtarik and Bach, arXiv:1805.02632, with W = I.
  Status jacsketch(Index terms, double step, const State& earlier);

  // The iterate of least value. The gradient need not fall with the value, and
  // decides only between values that rounding cannot tell apart.
  const Vector& best() const { return best_; }
  double best_residual() const { return best_residual_; }
  // The last iterate, if it is finite and not the best; else empty.
  Matrix withheld() const {
    return x_.allFinite() && x_ != best_ ? Matrix(x_) : Matrix();
  }
  const State& state() const { return state_; }

 private:
  // `take(steps)` moves x_ by that many steps; an epoch is `rows` / size of
  // them.
  Status run(Index rows, const std::function<void(Index)>& take);
  void newton_step(const Sketch& sketch);

  Executor executor_;
  Objective objective_;
  SketchSource sketches_;
  Index size_;
  double unit_;
  Monitor& monitor_;
  Vector x_;
  State state_;
  Vector best_;
  double best_value_ = std::numeric_limits<double>::infinity();
  double best_residual_ = std::numeric_limits<double>::quiet_NaN();
};

}  // namespace scrcd

#include "models/class_step.h"

#include <algorithm>
#include <utility>

#include "linalg/product.h"
#include "runtime/error.h"

namespace scrcd {

namespace {

// A rough product may err by this share of the system's least eigenvalue.
constexpr double kRoughShare = 0.05;

// Takes from each row its mean under the weights d.
void centre(Matrix& values, const ConstMatrixRef& d) {
  const Vector means =
      values.cwiseProduct(d).rowwise().sum().cwiseQuotient(d.rowwise().sum());
  values.colwise() -= means;
}

// The largest trace of a row's curvature, over lambda.
double largest_curvature(const ConstMatrixRef& d) {
  const Vector sums = d.rowwise().sum();
  return (sums - d.rowwise().squaredNorm().cwiseQuotient(sums)).maxCoeff();
}

}  // namespace

ClassStep approximate_class_step(const Executor& executor,
                                 const ClassInverse& inverse,
                                 const ConstMatrixRef& d,
                                 const ConstMatrixRef& v) {
  ClassSolution found = inverse.solve(executor, v);
  Matrix scores = v - found.alpha.cwiseQuotient(d);
  return {std::move(found.alpha), std::move(found.b), std::move(scores)};
}

// The inverse keeps every direction within the constraints. What b and mu
// explain leaves the residual at once, or rounding would undo that (Gould,
// Hribar and Nocedal, 2001).
ClassStep class_step(const Executor& executor, const ClassSystem& system,
                     const ConstMatrixRef& v, const ClassStepLimits& limits) {
  const ConstMatrixRef& d = system.d;
  const double rough =
      std::max(kRoughShare / largest_curvature(d), limits.accuracy);
  const Matrix zero = Matrix::Zero(v.rows(), v.cols());
  ClassStep step{zero, Matrix::Zero(system.q.cols(), v.cols()), zero};
  Matrix residual = v;
  centre(residual, d);
  const double target = limits.tol * residual.cwiseProduct(d).norm();
  Matrix direction = zero;
  double before = 1;
  while (true) {
    const ClassSolution found = system.inverse.solve(executor, residual);
    step.b += found.b;
    subtract_product(executor, residual, system.q, found.b);
    centre(residual, d);
    const double size = residual.cwiseProduct(found.alpha).sum();
    if (!(size > 0) || residual.cwiseProduct(d).norm() <= target ||
        static_cast<double>(step.passes + 1) > limits.passes) {
      break;
    }
    direction = found.alpha + size / std::exchange(before, size) * direction;
    const Matrix scores = system.kernel.apply(direction, rough);
    const Matrix image = scores + direction.cwiseQuotient(d);
    const double curvature = direction.cwiseProduct(image).sum();
    if (curvature < 0) {
      throw indefinite_error("a search direction has negative curvature");
    }
    step.alpha += size / curvature * direction;
    step.scores += size / curvature * scores;
    residual -= size / curvature * image;
    ++step.passes;
  }
  if (step.passes > 0 && system.kernel.costs(rough).error > limits.accuracy) {
    step.scores = system.kernel.apply(step.alpha, limits.accuracy);
    ++step.passes;
  }
  add_product(executor, step.scores, system.q, step.b);
  return step;
}

}  // namespace scrcd

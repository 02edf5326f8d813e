#include "models/log_determinant.h"

#include <cmath>
#include <utility>

#include "models/dense_likelihood.h"

namespace scrcd {

namespace {

constexpr Index kMostSteps = 300;

// log(T)[0, 0] for a tridiagonal T, which is the integral over t > 0 of
// 1 / (1 + t) - (T + t)^-1[0, 0]. In log t the trapezoid rule is exact to
// rounding.
double first_of_logarithm(const Vector& diagonal, const Vector& beside) {
  constexpr double kStep = 0.5;
  constexpr int kNodes = 100;
  double sum = 0;
  for (int node = -kNodes; node <= kNodes; ++node) {
    const double t = std::exp(kStep * node);
    double pivot = diagonal[diagonal.size() - 1];
    for (Index k = diagonal.size() - 2; k >= 0 && pivot > 0; --k) {
      pivot = diagonal[k] - beside[k] * beside[k] / (pivot + t);
    }
    if (!(pivot > 0)) {
      throw singular_likelihood_error();
    }
    sum += t * (pivot - 1) / ((1 + t) * (pivot + t));
  }
  return kStep * sum;
}

}  // namespace

double exact_log_determinant(const Executor& executor, const Operator& matrix) {
  const double value =
      dense_solve(executor, matrix, Matrix(matrix.size(), 0), false)
          .log_determinant;
  if (std::isnan(value)) {
    throw singular_likelihood_error();
  }
  return value;
}

LogDeterminant estimate_log_determinant(const Operator& matrix,
                                        const Whitener& whitener, Index probes,
                                        double accuracy, Random& random) {
  const auto n = static_cast<double>(matrix.size());
  const auto count = static_cast<double>(probes);
  Matrix q = random.matrix(matrix.size(), probes, true) / std::sqrt(n);
  Matrix before = Matrix::Zero(q.rows(), probes);
  Matrix diagonal(kMostSteps, probes);
  Matrix beside(kMostSteps, probes);
  Vector traces(probes);
  LogDeterminant found{0, 0, 0, false};
  double last_fall = 0;
  for (Index k = 0; k < kMostSteps && !found.has_settled; ++k) {
    Matrix next =
        whitener.apply_transposed(matrix.apply(whitener.apply(q), accuracy));
    for (Index j = 0; j < probes; ++j) {
      if (k > 0) {
        next.col(j) -= beside(k - 1, j) * before.col(j);
      }
      // A probe whose space is used up goes on with zeros.
      const bool is_done = k > 0 && beside(k - 1, j) == 0;
      diagonal(k, j) = is_done ? 1 : q.col(j).dot(next.col(j));
      next.col(j) -= diagonal(k, j) * q.col(j);
      beside(k, j) = next.col(j).norm();
      next.col(j) /= beside(k, j) > 0 ? beside(k, j) : 1;
      traces[j] = n * first_of_logarithm(diagonal.col(j).head(k + 1),
                                         beside.col(j).head(k));
    }
    before = std::exchange(q, std::move(next));
    const double value = whitener.log_determinant() + traces.mean();
    const double variance =
        (traces.array() - traces.mean()).square().sum() / (count - 1);
    const double error = std::sqrt(variance / count);
    // The estimates fall towards their limit, about geometrically.
    const double fall = std::abs(found.value - value);
    const bool is_slow = fall * fall > 0.1 * error * (last_fall - fall);
    found = {value, error, k + 1,
             k > 1 && (fall < 1e-3 || (fall < error && !is_slow))};
    last_fall = fall;
  }
  return found;
}

}  // namespace scrcd

#pragma once

#include <functional>
#include <limits>

#include "linalg/product.h"

namespace scrcd {

// Both relative to the diagonal of the matrix before any elimination: a pivot
// below the first is rounding noise, and one below minus the second is not.
constexpr double kNoise = 512 * std::numeric_limits<double>::epsilon();
constexpr double kIndefinite = 1e-6;

// The pseudo-inverse of a positive semidefinite H: a Cholesky factor, or a
// pivoted one of lower rank where H is singular.
class PsdInverse {
 public:
  // Storage for H, of which the lower triangle is read. It is kept for reuse.
  MatrixRef storage(Index size);

  // Factors the stored H. `scale` is the diagonal that its rounding errors are
  // relative to. False if H is singular: store it again and call
  // factor_singular(), which in turn is false if H is indefinite.
  bool factor_definite(const Executor& executor, const Vector& scale,
                       Precision precision = Precision::full);
  bool factor_singular(const Executor& executor, const Vector& scale);

  // Both attempts, with `fill` to write H.
  bool factor(const Executor& executor, const Vector& scale,
              const std::function<void(MatrixRef)>& fill);

  // b = H^+ b
  void solve(const Executor& executor, MatrixRef b) const;
  // b'H^+ b for each column.
  Vector quadratic_forms(const Executor& executor, const Matrix& b) const;

 private:
  Matrix storage_;
  Index size_ = 0;
  // For a singular H only: H[order, order] = E L L' E', with E = [I; T].
  // storage_ holds L above T, and overlap_ the Cholesky factor of E'E.
  Index rank_ = 0;
  Indices order_;
  Matrix overlap_;
};

}  // namespace scrcd

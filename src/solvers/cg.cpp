#include "solvers/cg.h"

#include <algorithm>

#include "linalg/indexing.h"
#include "linalg/psd_inverse.h"
#include "runtime/error.h"

namespace scrcd {

void ConjugateGradient::start(const Matrix& b, const Vector& targets) {
  targets_ = targets;
  r_ = b;
  x_.setZero(b.rows(), b.cols());
  p_ = x_;
  rz_.setOnes(b.cols());
  open_ = index_range(b.cols());
}

std::optional<Work> ConjugateGradient::advance(double epochs) {
  const auto is_done = [&](Index j) { return r_.col(j).norm() <= targets_[j]; };
  open_.erase(std::remove_if(open_.begin(), open_.end(), is_done), open_.end());
  if (open_.empty()) {
    return std::nullopt;
  }
  if (epochs < 1 - 1e-9) {
    return Work{};
  }
  Matrix p = take_cols(r_, open_);
  if (precondition_) {
    p = precondition_(p, open_);
  }
  for (Index k = 0; k < length(open_); ++k) {
    const Index j = open_[k];
    const double rz = r_.col(j).dot(p.col(k));
    p.col(k) += rz / rz_[j] * p_.col(j);
    p_.col(j) = p.col(k);
    rz_[j] = rz;
  }
  const Matrix q = apply_(p, open_);

  Indices still_open;
  for (Index k = 0; k < length(open_); ++k) {
    const Index j = open_[k];
    const double curvature = p.col(k).dot(q.col(k));
    const double size = p.col(k).cwiseProduct(root_scale_).squaredNorm();
    if (curvature < -kIndefinite * size) {
      throw indefinite_error("a search direction has negative curvature");
    }
    // A direction in the null space ends this column's run.
    if (curvature > std::numeric_limits<double>::epsilon() * size &&
        rz_[j] > 0) {
      x_.col(j) += rz_[j] / curvature * p.col(k);
      r_.col(j) -= rz_[j] / curvature * q.col(k);
      still_open.push_back(j);
    }
  }
  open_ = still_open;
  return Work{1, 1};
}

ConjugateGradient::Map product_with(const Operator& matrix) {
  return [&matrix](const Matrix& v, const Indices& /*columns*/) {
    return matrix.apply(v);
  };
}

ConjugateGradient::Map jacobi_preconditioner(const Vector& diagonal) {
  const Vector inverse =
      (diagonal.array() > 0).select(diagonal.cwiseInverse(), 0);
  return [inverse](const Matrix& v, const Indices& /*columns*/) -> Matrix {
    return inverse.asDiagonal() * v;
  };
}

}  // namespace scrcd

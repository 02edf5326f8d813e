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
  q_ = x_;
  lengths_.setZero(b.cols());
  open_ = index_range(b.cols());
  if (rough_) {
    rough_->start(b, targets);
  }
}

// Successive residuals are orthogonal in the preconditioner's inner product.
// Powell's test for a restart (1977) sees from that whether the step was one of
// this system and this preconditioner. Any other would slow all later steps.
void ConjugateGradient::resume(const State& state, std::uint64_t /*seed*/) {
  constexpr double kMostOverlap = 0.2;
  if (state.vectors.size() != 1) {
    return;
  }
  const Matrix& step = state.vectors.front();
  const auto [image, curvatures] = Images(step, apply_(step, open_, accuracy_));
  const Matrix z = preconditioner_ ? preconditioner_->apply(r_, open_) : r_;
  for (const Index j : open_) {
    const double overlap = z.col(j).dot(r_.col(j) + image.col(j));
    if (curvatures[j] > 0 &&
        std::abs(overlap) < kMostOverlap * z.col(j).dot(r_.col(j))) {
      p_.col(j) = step.col(j);
      q_.col(j) = image.col(j) / curvatures[j];
      lengths_[j] = 1;
    }
  }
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
  if (preconditioner_) {
    p = preconditioner_->apply(p, open_);
  }
  // Of the equivalent forms of the two coefficients, these stay right when a
  // full pass corrects r.
  for (Index k = 0; k < length(open_); ++k) {
    const Index j = open_[k];
    p.col(k) -= p.col(k).dot(q_.col(j)) * p_.col(j);
    p_.col(j) = p.col(k);
  }
  const auto [q, curvatures] = rough_ ? rough_->multiply(apply_, p, open_, r_)
                                      : Images(p, apply_(p, open_, accuracy_));

  Indices still_open;
  for (Index k = 0; k < length(open_); ++k) {
    const Index j = open_[k];
    const double curvature = curvatures[k];
    const double size = p.col(k).cwiseProduct(root_scale_).squaredNorm();
    if (curvature < -kIndefinite * size) {
      throw indefinite_error("a search direction has negative curvature");
    }
    // A direction in the null space ends this column's run.
    const double step = r_.col(j).dot(p.col(k)) / curvature;
    if (curvature > std::numeric_limits<double>::epsilon() * size &&
        step != 0) {
      x_.col(j) += step * p.col(k);
      r_.col(j) -= step * q.col(k);
      q_.col(j) = q.col(k) / curvature;
      lengths_[j] = step;
      if (rough_) {
        rough_->note_step(j, step, p.col(k), q.col(k), r_.col(j).norm());
      }
      still_open.push_back(j);
    }
  }
  open_ = still_open;
  return Work{1, 1};
}

Product product_with(const Operator& matrix) {
  return [&matrix](const Matrix& v, const Indices& /*columns*/,
                   double accuracy) { return matrix.apply(v, accuracy); };
}

}  // namespace scrcd

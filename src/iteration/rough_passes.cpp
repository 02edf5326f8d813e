#include "iteration/rough_passes.h"

#include <algorithm>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"

namespace scrcd {

namespace {

// The drift allowed, as a share of the residual. Larger corrections cost CG
// more steps than they save.
constexpr double kDrift = 0.03;
// And as a share of the target. It adds in quadrature, so this much fits in the
// margin that the driver leaves below the tolerance.
constexpr double kFinalDrift = 0.15;
// Errors near the ridge drift little, but the preconditioner magnifies them.
constexpr double kShareOfRidge = 0.1;
// The most that the first step is taken to shrink the residual by.
constexpr double kFirstReduction = 0.01;

}  // namespace

Images::Images(const Matrix& p, Matrix images)
    : q(std::move(images)), curvatures(p.cols()) {
  for (Index k = 0; k < p.cols(); ++k) {
    curvatures[k] = p.col(k).dot(q.col(k));
  }
}

RoughPasses::RoughPasses(double accuracy, double ridge)
    : accuracy_(accuracy), error_(accuracy), ridge_(ridge) {}

void RoughPasses::start(const Matrix& b, const Vector& targets) {
  // A second start means that the tracked residual was wrong.
  if (!columns_.empty()) {
    is_ruled_out_ = true;
  }
  columns_.clear();
  for (Index j = 0; j < b.cols(); ++j) {
    columns_.push_back({targets[j], b.col(j).norm(), 0, kFirstReduction});
  }
  has_rough_steps_ = false;
}

// The next step is taken to be like the last, and the first to be as long as
// the ridge allows. The guessed error is trusted for one step only.
bool RoughPasses::can_be_rough(const Matrix& p, const Indices& open) const {
  if (is_ruled_out_ || error_ > kShareOfRidge * ridge_ ||
      (has_rough_steps_ && !is_error_measured_)) {
    return false;
  }
  for (Index k = 0; k < length(open); ++k) {
    const Column& column = columns_[open[k]];
    Vector steps = column.step * p.col(k);
    if (has_rough_steps_) {
      steps += steps_.col(open[k]);
    }
    const double allowed =
        std::max(kFinalDrift * column.target,
                 kDrift * column.reduction * column.residual);
    const double size =
        column.step == 0 ? column.residual / ridge_ : steps.norm();
    if (!(error_ * size <= allowed)) {
      return false;
    }
  }
  return true;
}

Images RoughPasses::multiply(const Product& product, const Matrix& p,
                             const Indices& open, Matrix& r) {
  if (can_be_rough(p, open)) {
    Images images(p, product(p, open, accuracy_));
    if ((images.curvatures.array() >
         error_ * p.colwise().squaredNorm().transpose().array())
            .all()) {
      if (!has_rough_steps_) {
        steps_.setZero(r.rows(), r.cols());
        image_.setZero(r.rows(), r.cols());
      }
      has_rough_steps_ = true;
      return images;
    }
    // The errors swamp the matrix in some direction.
    is_ruled_out_ = true;
  }
  return {p, has_rough_steps_ ? multiply_and_correct(product, p, open, r)
                              : product(p, open, kExact)};
}

Matrix RoughPasses::multiply_and_correct(const Product& product,
                                         const Matrix& p, const Indices& open,
                                         Matrix& r) {
  const Index count = length(open);
  Matrix both(p.rows(), 2 * count);
  both << p, take_cols(steps_, open);
  Indices twice = open;
  twice.insert(twice.end(), open.begin(), open.end());
  const Matrix images = product(both, twice, kExact);
  error_ = 0;
  for (Index k = 0; k < count; ++k) {
    const Index j = open[k];
    const Vector drift = images.col(count + k) - image_.col(j);
    r.col(j) -= drift;
    error_ = std::max(error_, drift.norm() / steps_.col(j).norm());
  }
  is_error_measured_ = true;
  has_rough_steps_ = false;
  return images.leftCols(count);
}

void RoughPasses::note_step(Index j, double step,
                            const Eigen::Ref<const Vector>& p,
                            const Eigen::Ref<const Vector>& q,
                            double residual) {
  Column& column = columns_[j];
  column = {column.target, residual, step,
            std::min(1.0, residual / column.residual)};
  if (has_rough_steps_) {
    steps_.col(j) += step * p;
    image_.col(j) += step * q;
  }
}

std::optional<RoughPasses> rough_passes(const Operator& matrix, double ridge) {
  const Operator::Costs costs = matrix.costs(kShareOfRidge * ridge);
  if (matrix.size() < kLeastSingleRows || costs.error == kExact) {
    return std::nullopt;
  }
  return RoughPasses(costs.error, ridge);
}

}  // namespace scrcd

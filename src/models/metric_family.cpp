#include "models/metric_family.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/product.h"

namespace scrcd {

MetricFamily::MetricFamily(Metric base, Indices groups)
    : base_(std::move(base)),
      groups_(std::move(groups)),
      first_blend_(kFirstGroup + 1 +
                   *std::max_element(groups_.begin(), groups_.end())),
      first_mixing_(first_blend_ + length(base_.warps)) {
  for (const Warp& warp : base_.warps) {
    first_knots_.push_back(first_mixing_);
    first_mixing_ += warp.knots().size();
  }
}

Metric MetricFamily::at(const Vector& parameters) const {
  Metric metric = base_;
  for (Index k = 0; k < length(groups_); ++k) {
    metric.scales[k] *=
        std::exp(parameters[kCommon] + parameters[kFirstGroup + groups_[k]]);
  }
  for (Index k = 0; k < length(base_.warps); ++k) {
    const Vector& knots = base_.warps[k].knots();
    const Vector logs = parameters[first_blend_ + k] * log_slopes(k) +
                        parameters.segment(first_knots_[k], knots.size());
    metric.warps[k] = Warp(knots, logs.array().exp());
  }
  metric.mixing += MatrixView(parameters.data() + first_mixing_,
                              base_.mixing.rows(), base_.mixing.cols());
  return metric;
}

Vector MetricFamily::gradient(const Executor& executor, const Metric& metric,
                              const Matrix& x, const Matrix& scaled,
                              Matrix z_gradient,
                              const Vector& level_gradient) const {
  Vector gradient = Vector::Zero(size());
  const Matrix mixed = take_cols(z_gradient, metric.mixed);
  add_product(executor,
              Eigen::Map<Matrix>(gradient.data() + first_mixing_, mixed.cols(),
                                 mixed.cols()),
              take_cols(scaled, metric.mixed).transpose(), mixed);
  // From here on, the gradient is that before the mixing.
  const Matrix unmixed = product(executor, mixed, metric.mixing.transpose());
  for (Index k = 0; k < length(metric.mixed); ++k) {
    z_gradient.col(metric.mixed[k]) = unmixed.col(k);
  }
  Vector parts(length(groups_));
  for (Index k = 0; k < parts.size(); ++k) {
    parts[k] = z_gradient.col(k).dot(scaled.col(k));
  }
  put_rows(parts, metric.matched, level_gradient);
  for (Index k = 0; k < parts.size(); ++k) {
    gradient[kCommon] += parts[k];
    gradient[kFirstGroup + groups_[k]] += parts[k];
  }
  for (Index k = 0; k < length(metric.warps); ++k) {
    const Warp& warp = metric.warps[k];
    const Index col = metric.warped[k];
    const Vector in_logs = metric.scales[col] *
                           warp.slope_gradient(x.col(col), z_gradient.col(col))
                               .cwiseProduct(warp.slopes());
    gradient.segment(first_knots_[k], in_logs.size()) = in_logs;
    gradient[first_blend_ + k] = in_logs.dot(log_slopes(k));
  }
  return gradient;
}

}  // namespace scrcd

#pragma once

#include "kernels/metric.h"

namespace scrcd {

// The metrics among which one is learned, by a vector of parameters:
//   the logarithm of a variance, which is left to the learner;
//   a logarithm of the scale for all features, and one for each group of them;
//   for each warp, how far it goes from the identity (0) to the ranks (1);
//   for each of its knots, a change in the logarithm of the slope;
//   the mixing matrix, less the identity.
class MetricFamily {
 public:
  static constexpr Index kVariance = 0;
  static constexpr Index kCommon = 1;
  static constexpr Index kFirstGroup = 2;

  // `base` has the scales at parameters of 0, and the warps to the ranks.
  // `groups` has each feature's, numbered from 0.
  MetricFamily(Metric base, Indices groups);

  Index size() const { return first_mixing_ + base_.mixing.size(); }
  Metric at(const Vector& parameters) const;

  // The gradient in the parameters, from that in the coordinates of the rows
  // x and that in the logarithms of the matched features' scales. `scaled` is x
  // once `metric` has warped and scaled it.
  Vector gradient(const Executor& executor, const Metric& metric,
                  const Matrix& x, const Matrix& scaled, Matrix z_gradient,
                  const Vector& level_gradient) const;

 private:
  Vector log_slopes(Index warp) const {
    return base_.warps[warp].slopes().array().log();
  }

  Metric base_;
  Indices groups_;
  Index first_blend_;
  Indices first_knots_;
  Index first_mixing_;
};

}  // namespace scrcd

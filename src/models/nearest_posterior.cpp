#include "models/nearest_posterior.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/indexing.h"
#include "linalg/triangular.h"

namespace scrcd {

namespace {

// A row fades out as its noise grows: first to the size of its signal, in equal
// ratios, and then without bound.
Vector faded_noise(Vector noise, const Vector& signal, const Vector& shares) {
  for (Index k = 0; k < noise.size(); ++k) {
    if (shares[k] < 1) {
      const double odds = std::max(signal[k], 0.0) / noise[k];
      noise[k] *= std::pow(1 + odds, 1 - shares[k]) / shares[k];
    }
  }
  return noise;
}

}  // namespace

NearestRows::NearestRows(const Executor& executor,
                         const std::vector<KernelTerm>& terms,
                         const ConstMatrixRef& x)
    : features_(x.cols()),
      placer_(executor, terms, x),
      neighbourhoods_(executor, placer_.places(executor, x)),
      cloud_(executor, terms, x) {}

const VecchiaPattern& NearestRows::pattern(const Executor& executor,
                                           Index neighbours) {
  if (patterns_.count(neighbours) == 0) {
    const auto runs = neighbourhoods_.runs(std::max(neighbours / 2, Index{16}));
    VecchiaPattern made{std::vector<Indices>(runs.size()),
                        Indices(runs.size())};
    const Executor serial = executor.serial();
    executor.for_each(length(runs), [&](Index k) {
      made.supports[k] = neighbourhoods_.support(serial, runs[k], neighbours);
      made.supports[k].shrink_to_fit();
      made.members[k] = runs[k].size;
    });
    patterns_[neighbours] = std::move(made);
  }
  return patterns_[neighbours];
}

NearestWeights NearestRows::weights(const Executor& executor,
                                    const PivotedCloud& kernel,
                                    const ConstMatrixRef& core,
                                    const ConstMatrixRef& noise,
                                    Index neighbours,
                                    const NearestTargets& targets) const {
  const Index count = targets.x.rows();
  const Cloud points(executor, cloud_, targets.x, targets.variances);
  const Matrix places = placer_.places(executor, targets.x);
  std::vector<Indices> supports(count);
  std::vector<Vector> shares(count);
  const Executor serial = executor.serial();
  executor.for_each(count, [&](Index k) {
    Neighbourhood near = neighbourhoods_.around(
        serial, places.col(k), neighbours,
        targets.left_out.empty() ? -1 : targets.left_out[k]);
    supports[k] = std::move(near.rows);
    shares[k] = std::move(near.shares);
  });

  NearestWeights found{Eigen::MatrixXi::Zero(neighbours, count),
                       Matrix::Zero(neighbours, count),
                       kernel.basis(executor, points, index_range(count)),
                       points.diagonal(index_range(count))};
  found.variances -= squared_col_norms(executor, found.loadings);
  const auto condition = [&](Index k, const PivotedCloud::Block& block,
                             const Executor& inner) {
    const Indices& rows = supports[k];
    const Matrix lower =
        noisy_factor(inner, block.remainder,
                     faded_noise(take_rows(noise, rows),
                                 block.remainder.diagonal(), shares[k]),
                     block.scale);
    Matrix weights = points.cross(inner, {k}, cloud_, rows).transpose();
    subtract_product(inner, weights, block.basis.transpose(),
                     found.loadings.col(k));
    solve_lower(inner, lower, weights);
    found.variances[k] -= weights.squaredNorm();
    solve_upper(inner, lower, weights);
    subtract_product(inner, found.loadings.col(k), block.basis, weights);
    found.weights.col(k).head(length(rows)) = weights;
    std::copy(rows.begin(), rows.end(), found.rows.col(k).data());
  };
  kernel.for_each_block(executor, supports, condition);
  solve_lower(executor, core, found.loadings);
  found.variances = found.variances.cwiseMax(0);
  return found;
}

}  // namespace scrcd

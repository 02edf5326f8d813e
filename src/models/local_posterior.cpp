#include "models/local_posterior.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>

#include "geometry/neighbour_search.h"
#include "linalg/indexing.h"
#include "linalg/product.h"
#include "linalg/triangular.h"
#include "models/local_cloud.h"

namespace scrcd {

namespace {

// From here on, single precision saves time. A mean can bear its errors, but a
// variance is a small difference.
constexpr Index kLeastRoundedRows = 400;

// More noise stands in for a ridge that is lost in the rounding errors.
Matrix noisy_factor(const Executor& executor, const Matrix& kernel,
                    const Vector& noise, Precision precision) {
  Matrix lower(kernel.rows(), kernel.cols());
  for (int attempt = 0; attempt < 12; ++attempt) {
    const double jitter = attempt == 0 ? 0 : 1e-14 * std::pow(30, attempt);
    lower.triangularView<Eigen::Lower>() = kernel;
    lower.diagonal() = noise.array() + (1 + jitter) * kernel.diagonal().array();
    if (cholesky(executor, lower, (noise.array() + jitter).matrix() / 2,
                 attempt == 0 ? precision : Precision::full)) {
      break;
    }
  }
  return lower;
}

}  // namespace

std::vector<LocalPosterior> local_posterior(
    const Executor& executor, const std::vector<KernelTerm>& terms,
    const ConstMatrixRef& x, const ConstMatrixRef& y,
    const Vector& inverse_weights, const Vector& ridges,
    const ConstMatrixRef& targets, const LocalSettings& settings) {
  const Cloud cloud(executor, terms, x, targets);
  Matrix places;
  std::vector<Indices> groups{index_range(targets.rows())};
  std::optional<PointTree> tree;
  std::optional<NeighbourSearch> search;
  if (settings.neighbours < x.rows()) {
    Matrix points;
    std::tie(points, places) = cloud.places(executor);
    groups = PointTree(executor, places, settings.group_size).leaves();
    search.emplace(tree.emplace(executor, points));
  }

  std::vector<LocalPosterior> results(
      ridges.size(), {Matrix(targets.rows(), y.cols()),
                      Vector(y.cols() > 0 ? 0 : targets.rows())});
  const auto condition = [&](const Indices& group, const Executor& inner) {
    Indices support =
        search ? search->nearest_to_each(inner, take_cols(places, group),
                                         settings.neighbours, settings.each)
               : index_range(x.rows());
    support.insert(support.end(), settings.anchors.begin(),
                   settings.anchors.end());
    std::sort(support.begin(), support.end());
    support.erase(std::unique(support.begin(), support.end()), support.end());
    const auto [within, cross, prior] = cloud.entries(inner, support, group);
    for (Index k = 0; k < ridges.size(); ++k) {
      const Vector noise = ridges[k] * take_rows(inverse_weights, support);
      const bool rounds = y.cols() > 0 && noise.size() >= kLeastRoundedRows &&
                          within.trace() < single_precision_trace(
                                               noise.size(), noise.minCoeff());
      const Matrix lower = noisy_factor(
          inner, within, noise, rounds ? Precision::single : Precision::full);
      if (y.cols() > 0) {
        Matrix alpha = take_rows(y, support);
        solve_cholesky(inner, lower, alpha);
        put_rows(results[k].means, group, product(inner, cross, alpha));
      } else {
        Matrix weights = cross;
        solve_rows(inner, lower, weights);
        put_rows(results[k].variances, group,
                 (prior - squared_row_norms(inner, weights)).cwiseMax(0));
      }
    }
  };
  // A task cannot be interrupted, so the threads share a very large block.
  const Executor serial = executor.serial();
  if (length(groups) == 1 ||
      settings.neighbours + settings.each * settings.group_size > 4000) {
    for (const Indices& group : groups) {
      condition(group, executor);
    }
  } else {
    executor.for_each(length(groups),
                      [&](Index k) { condition(groups[k], serial); });
  }
  return results;
}

}  // namespace scrcd

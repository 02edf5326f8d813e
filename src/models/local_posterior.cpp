#include "models/local_posterior.h"

#include <algorithm>
#include <optional>

#include "geometry/neighbour_search.h"
#include "linalg/indexing.h"
#include "linalg/product.h"
#include "linalg/triangular.h"
#include "models/local_cloud.h"

namespace scrcd {

namespace {

// From here on, single precision saves time.
constexpr Index kLeastRoundedRows = 400;

}  // namespace

std::vector<Matrix> local_means(
    const Executor& executor, const std::vector<KernelTerm>& terms,
    const ConstMatrixRef& x, const ConstMatrixRef& y,
    const Vector& inverse_weights, const Vector& ridges,
    const ConstMatrixRef& targets, const LocalSettings& settings) {
  const Cloud cloud(executor, terms, x);
  const Cloud others(executor, cloud, targets);
  Matrix places;
  std::vector<Indices> groups{index_range(targets.rows())};
  std::optional<PointTree> tree;
  std::optional<NeighbourSearch> search;
  if (settings.neighbours < x.rows()) {
    const Placer placer(executor, terms, x);
    places = placer.places(executor, targets);
    groups = PointTree(executor, places, settings.group_size).leaves();
    search.emplace(tree.emplace(executor, placer.places(executor, x)));
  }

  std::vector<Matrix> results(ridges.size(), Matrix(targets.rows(), y.cols()));
  const auto condition = [&](const Indices& group, const Executor& inner) {
    Indices support =
        search ? search->nearest_to_each(inner, take_cols(places, group),
                                         settings.neighbours, settings.each)
               : index_range(x.rows());
    support.insert(support.end(), settings.anchors.begin(),
                   settings.anchors.end());
    std::sort(support.begin(), support.end());
    support.erase(std::unique(support.begin(), support.end()), support.end());
    const Matrix within = cloud.within(inner, support);
    const Matrix cross = others.cross(inner, group, cloud, support);
    for (Index k = 0; k < ridges.size(); ++k) {
      const Vector noise = ridges[k] * take_rows(inverse_weights, support);
      const bool rounds = noise.size() >= kLeastRoundedRows &&
                          within.trace() < single_precision_trace(
                                               noise.size(), noise.minCoeff());
      const Matrix lower =
          noisy_factor(inner, within, noise, within.diagonal(),
                       rounds ? Precision::single : Precision::full);
      Matrix alpha = take_rows(y, support);
      solve_cholesky(inner, lower, alpha);
      put_rows(results[k], group, product(inner, cross, alpha));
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

#include "models/posterior.h"

#include "linalg/indexing.h"
#include "linalg/psd_inverse.h"
#include "linalg/triangular.h"
#include "preconditioners/woodbury.h"
#include "runtime/error.h"

namespace scrcd {

PosteriorMaps posterior_maps(const Executor& executor, const Vector& diagonal,
                             const ConstMatrixRef& factor,
                             const Indices& pivots, const Vector& noise) {
  const Vector left =
      (diagonal - squared_row_norms(executor, factor)).cwiseMax(0);
  Matrix core = weighted_gram(executor, SplitColumns(factor),
                              (noise + left).cwiseInverse());
  core.diagonal().array() += 1;
  if (!cholesky(executor, core, Vector::Zero(core.rows()))) {
    throw Error("argument",
                "`lambda` is too small for `se_method = \"approximate\"`.");
  }
  PosteriorMaps maps;
  maps.prior = transposed_inverse(executor, take_rows(factor, pivots));
  maps.posterior = maps.prior;
  solve_rows(executor, core, maps.posterior);
  return maps;
}

}  // namespace scrcd

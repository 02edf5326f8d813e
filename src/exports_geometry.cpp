// Entry points for the tree of the points.
#include "bindings/convert.h"
#include "geometry/distinct_points.h"
#include "geometry/neighbour_search.h"
#include "kernels/level_places.h"
#include "linalg/indexing.h"

using namespace scrcd;

// One column for each `group_size` rows of z: their nearest rows of x, among
// the first `earlier` of `order`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_nearest_rows(SEXP x, SEXP z, SEXP settings, SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const Matrix queries = transpose(executor, r::view(z));
  r::require(queries.rows() == r::view(x).cols(), "features");
  const PointTree tree(executor, transpose(executor, r::view(x)));
  const Indices order = r::indices(r::field(settings, "order"), tree.size());
  const Index earlier = r::count(settings, "earlier");
  const Index count = r::count(settings, "count");
  const Index size = r::count(settings, "group_size");
  r::require(size > 0 && count <= earlier && earlier <= length(order), "count");
  const NeighbourSearch search(tree, order);
  const Index groups = ceil_div(queries.cols(), size);
  Rcpp::NumericMatrix result = r::new_matrix(count, groups);
  auto rows = r::writable(result);
  const Executor serial = executor.serial();
  executor.for_each(groups, [&](Index j) {
    const auto group =
        queries.middleCols(j * size, std::min(size, queries.cols() - j * size));
    const Indices found = search.nearest(serial, group, count, earlier);
    for (Index k = 0; k < count; ++k) {
      rows(k, j) = static_cast<double>(found[k] + 1);
    }
  });
  return result;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_nearby_blocks(SEXP x, int size, SEXP runtime) {
  r::require(size > 0, "size");
  const Executor executor = r::executor(runtime);
  const std::vector<Indices> leaves =
      PointTree(executor, transpose(executor, r::view(x)), size).leaves();
  Rcpp::List blocks(length(leaves));
  for (Index k = 0; k < length(leaves); ++k) {
    blocks[k] = r::to_indices(leaves[k]);
  }
  return blocks;
}

// As with_level_places(), but both `codes` and the result have a point a row.
// [[Rcpp::export(rng = false)]]
SEXP cpp_level_places(SEXP codes, SEXP weights) {
  const MatrixView values = r::view(codes);
  return r::to_matrix(with_level_places(Matrix(0, values.rows()),
                                        values.transpose(),
                                        r::view(weights, values.cols()).col(0))
                          .transpose());
}

// A whole number for each row, equal for equal rows. It has 52 bits, so that
// even a million rows seldom share one by chance.
// [[Rcpp::export(rng = false)]]
SEXP cpp_row_hashes(SEXP x) {
  const MatrixView points = r::view(x);
  Rcpp::NumericVector hashes(points.rows());
  for (Index i = 0; i < points.rows(); ++i) {
    hashes[i] = static_cast<double>(hash_row(points, i) >> 12U);
  }
  return hashes;
}

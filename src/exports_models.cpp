// Entry points for the statistics of kernel ridge regression.
#include "bindings/operators.h"
#include "lowrank/local_blocks.h"
#include "models/leave_one_out.h"
#include "models/posterior.h"

using namespace scrcd;

// `approx` is a factor of the operator without its ridge.
// [[Rcpp::export(rng = false)]]
SEXP cpp_leave_one_out(SEXP spec, SEXP approx, SEXP y, int block_size,
                       SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const r::BoundOperator bound(executor, spec);
  const Operator& kernel = bound.matrix().base();
  const Index n = kernel.size();
  const SchurComplement schur(executor, kernel,
                              r::view(r::field(approx, "factor"), n),
                              r::indices(r::field(approx, "pivots"), n), true,
                              bound.matrix().ridge().minCoeff());
  // The same blocks for every ridge, so that the errors compare.
  Random random(1);
  return r::to_matrix(leave_one_out(
      executor, schur, bound.matrix().ridge(),
      local_blocks(executor, kernel, index_range(n), block_size, random),
      r::view(y, n)));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_posterior_maps(SEXP diagonal, SEXP approx, SEXP noise, SEXP runtime) {
  const Index n = r::view(diagonal).rows();
  const PosteriorMaps maps = posterior_maps(
      r::executor(runtime), r::view(diagonal).col(0),
      r::view(r::field(approx, "factor"), n),
      r::indices(r::field(approx, "pivots"), n), r::view(noise, n).col(0));
  return Rcpp::List::create(
      Rcpp::Named("prior") = r::to_matrix(maps.prior),
      Rcpp::Named("posterior") = r::to_matrix(maps.posterior));
}

// Entry points for the statistics of kernel ridge regression.
#include "bindings/operators.h"
#include "bindings/session.h"
#include "models/leave_one_out.h"
#include "models/posterior.h"
#include "operators/locality.h"

using namespace scrcd;

// `approx` is a factor of the operator without its ridge. When the time is up,
// the results are NaN.
// [[Rcpp::export(rng = false)]]
SEXP cpp_leave_one_out(SEXP spec, SEXP approx, SEXP y, int block_size,
                       SEXP control) {
  r::Session session(control);
  const Executor& executor = session.executor();
  const r::BoundOperator bound(executor, spec);
  const Operator& kernel = bound.matrix().base();
  const Index n = kernel.size();
  const SchurComplement schur(executor, kernel,
                              r::view(r::field(approx, "factor"), n),
                              r::indices(r::field(approx, "pivots"), n), true,
                              bound.matrix().ridge().minCoeff());
  const MatrixView responses = r::view(y, n);
  HeldOut found = unknown_held_out(n, responses.cols());
  session.monitor().in_time([&] {
    const auto blocks = local_blocks(executor, kernel, index_range(n),
                                     block_size, session.random());
    found = leave_one_out(executor, schur, bound.matrix().ridge(), blocks,
                          responses);
    return Status::converged;
  });
  return Rcpp::List::create(
      Rcpp::Named("alpha") = r::to_matrix(found.alpha),
      Rcpp::Named("precision") = r::to_vector(found.precision),
      Rcpp::Named("log_determinant") = found.log_determinant);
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

// Entry points for the statistics of kernel ridge regression.
#include "bindings/operators.h"
#include "bindings/session.h"
#include "models/leave_one_out.h"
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

// Entry points for the statistics of kernel ridge regression.
#include "bindings/operators.h"
#include "bindings/session.h"
#include "iteration/accuracy.h"
#include "models/class_step.h"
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

// A Newton step for classes. The list of `factors`, and `d`, `Q` and `v` in
// `step`, are those of class_inverse.h. `step` also has the `block_size`, and
// the `classes` of the rows if their precisions are wanted. With a `tol` the
// step is that of the operator itself, and also needs the most `passes`, the
// `fit_tol` and a memory `budget`. NULL if the time is up, or there is no step.
// [[Rcpp::export(rng = false)]]
SEXP cpp_class_step(SEXP spec, SEXP factors, SEXP step, SEXP control) {
  r::Session session(control);
  const Executor& executor = session.executor();
  const r::BoundOperator bound(executor, spec);
  const Operator& kernel = bound.matrix().base();
  const Index n = kernel.size();
  const MatrixView d = r::view(r::field(step, "d"), n);
  const MatrixView q = r::view(r::field(step, "Q"), n);
  const MatrixView v = r::view(r::field(step, "v"), n);
  const Indices classes = r::indices(r::field(step, "classes"), d.cols());
  r::require(d.cols() > 1 && v.cols() == d.cols() &&
                 (classes.empty() || length(classes) == n),
             "classes");
  r::require(TYPEOF(factors) == VECSXP &&
                 (Rf_xlength(factors) == 1 || Rf_xlength(factors) == d.cols()),
             "factors");
  std::vector<MatrixView> views;
  for (R_xlen_t k = 0; k < Rf_xlength(factors); ++k) {
    views.push_back(r::view(VECTOR_ELT(factors, k), n));
  }
  std::optional<ClassStep> found;
  Vector precision;
  double log_determinant = 0;
  const Status status = session.monitor().in_time([&] {
    const ClassInverse inverse(
        executor, kernel, views,
        local_blocks(executor, kernel, index_range(n),
                     r::count(step, "block_size"), session.random()),
        d, q);
    if (!inverse.is_definite()) {
      return Status::stagnated;
    }
    log_determinant = inverse.log_determinant();
    if (!classes.empty()) {
      precision = inverse.precision(classes);
    }
    const ClassSystem system{kernel, inverse, d, q};
    if (Rf_isNull(r::field(step, "tol")) != FALSE) {
      found = approximate_class_step(system, v);
    } else {
      found = class_step(
          executor, system, v,
          {r::number(step, "tol"), r::number(step, "passes"),
           step_accuracy(kernel, r::number(step, "fit_tol"), 1 / d.maxCoeff(),
                         r::number(step, "budget"))});
    }
    return Status::converged;
  });
  if (status != Status::converged || !found) {
    return R_NilValue;
  }
  return Rcpp::List::create(
      Rcpp::Named("alpha") = r::to_matrix(found->alpha),
      Rcpp::Named("b") = r::to_matrix(found->b),
      Rcpp::Named("eta") = r::to_matrix(found->scores),
      Rcpp::Named("passes") = static_cast<double>(found->passes),
      Rcpp::Named("precision") = r::to_vector(precision),
      Rcpp::Named("log_determinant") = log_determinant);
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

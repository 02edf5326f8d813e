// Entry points for the Newton steps of the softmax. `d`, `Q` and `v` in a
// `step`, are those of class_inverse.h. An inverse outlives one call, since
// much of it serves every step.
#include "bindings/operators.h"
#include "bindings/session.h"
#include "iteration/accuracy.h"
#include "models/class_step.h"
#include "operators/locality.h"

using namespace scrcd;

// Each of the `factors` has its `factor` and `scales`. The `settings` are `Q`,
// the `classes`, the `block_size` and whether it `rounds` what it stores. NULL
// if the time is up.
// [[Rcpp::export(rng = false)]]
SEXP cpp_class_inverse(SEXP spec, SEXP factors, SEXP settings, SEXP control) {
  r::Session session(control);
  const Executor& executor = session.executor();
  const r::BoundOperator bound(executor, spec);
  const Operator& kernel = bound.matrix().base();
  const Index n = kernel.size();
  const Index classes = r::count(settings, "classes");
  const Index block_size = r::count(settings, "block_size");
  r::require(classes > 1 && block_size > 0 && TYPEOF(factors) == VECSXP &&
                 (Rf_xlength(factors) == 1 || Rf_xlength(factors) == classes),
             "factors");
  std::vector<ClassFactor> views;
  for (R_xlen_t k = 0; k < Rf_xlength(factors); ++k) {
    SEXP own = VECTOR_ELT(factors, k);
    views.push_back({r::view(r::field(own, "factor"), n),
                     r::view(r::field(own, "scales"), n)});
  }
  std::unique_ptr<ClassInverse> inverse;
  session.monitor().in_time([&] {
    inverse = std::make_unique<ClassInverse>(
        executor, kernel, views,
        local_blocks(executor, kernel, index_range(n), block_size,
                     session.random()),
        r::view(r::field(settings, "Q"), n), classes,
        r::flag(settings, "rounds") ? Precision::single : Precision::full);
    return Status::converged;
  });
  if (!inverse) {
    return R_NilValue;
  }
  return Rcpp::XPtr<ClassInverse>(inverse.release());
}

// [[Rcpp::export(rng = false)]]
void cpp_release_class_inverse(SEXP held) {
  Rcpp::XPtr<ClassInverse>(held).release();
}

// `step` also says whether the inverse `keeps_weights` from the last one, and
// has the `classes` of the rows if their precisions are wanted. With a `tol`
// the step is that of the operator itself, and also needs the most `passes`,
// the `fit_tol` and a memory `budget`. NULL if the time is up, or there is no
// step.
// [[Rcpp::export(rng = false)]]
SEXP cpp_class_step(SEXP spec, SEXP held, SEXP step, SEXP control) {
  r::Session session(control);
  const Executor& executor = session.executor();
  ClassInverse& inverse = *Rcpp::XPtr<ClassInverse>(held);
  const Index n = inverse.rows();
  const MatrixView d = r::view(r::field(step, "d"), n);
  const MatrixView q = r::view(r::field(step, "Q"), n);
  const MatrixView v = r::view(r::field(step, "v"), n);
  const Indices classes = r::indices(r::field(step, "classes"), d.cols());
  r::require(d.cols() == inverse.classes() && v.cols() == d.cols() &&
                 q.cols() == inverse.terms() &&
                 (classes.empty() || length(classes) == n),
             "classes");
  ClassStep found;
  Vector precision;
  const Status status = session.monitor().in_time([&] {
    const bool is_kept = inverse.is_weighed() && r::flag(step, "keeps_weights");
    if (!is_kept && !inverse.weigh(executor, d)) {
      return Status::stagnated;
    }
    if (!classes.empty()) {
      precision = inverse.precision(executor, classes);
    }
    if (Rf_isNull(r::field(step, "tol")) != FALSE) {
      found = approximate_class_step(executor, inverse, d, v);
      return Status::converged;
    }
    const r::BoundOperator bound(executor, spec);
    const Operator& kernel = bound.matrix().base();
    r::require(kernel.size() == n, "operator");
    found = class_step(
        executor, {kernel, inverse, d, q}, v,
        {r::number(step, "tol"), r::number(step, "passes"),
         step_accuracy(kernel, r::number(step, "fit_tol"), 1 / d.maxCoeff(),
                       r::number(step, "budget"))});
    return Status::converged;
  });
  if (status != Status::converged) {
    return R_NilValue;
  }
  return Rcpp::List::create(
      Rcpp::Named("alpha") = r::to_matrix(found.alpha),
      Rcpp::Named("b") = r::to_matrix(found.b),
      Rcpp::Named("eta") = r::to_matrix(found.scores),
      Rcpp::Named("passes") = static_cast<double>(found.passes),
      Rcpp::Named("precision") = r::to_vector(precision),
      Rcpp::Named("log_determinant") = inverse.log_determinant());
}

// Entry points for the marginal likelihood.
#include "bindings/kernels.h"
#include "bindings/operators.h"
#include "bindings/session.h"
#include "models/dense_likelihood.h"
#include "models/kernel_derivatives.h"
#include "models/log_determinant.h"

using namespace scrcd;

// Exact if `approx`, a factor of the operator without its ridge, is NULL. When
// the time is up, the value is NaN.
// [[Rcpp::export(rng = false)]]
SEXP cpp_log_determinant(SEXP spec, SEXP approx, SEXP settings, SEXP control) {
  r::Session session(control);
  const Executor& executor = session.executor();
  const r::BoundOperator bound(executor, spec);
  const RidgeOperator& matrix = bound.matrix();
  LogDeterminant found{std::nan(""), std::nan(""), 0, false};
  session.monitor().in_time([&] {
    if (Rf_isNull(approx) != FALSE) {
      found = {exact_log_determinant(executor, matrix), 0, 0, true};
      return Status::converged;
    }
    const Index n = matrix.size();
    const SchurComplement schur(
        executor, matrix.base(), r::view(r::field(approx, "factor"), n),
        r::indices(r::field(approx, "pivots"), n), true, 0);
    const Whitener whitener(executor, schur, matrix.ridge(),
                            r::count(settings, "neighbours"), session.random());
    found = estimate_log_determinant(
        matrix, whitener, r::count(settings, "probes"),
        r::number(settings, "accuracy"), session.random());
    return Status::converged;
  });
  return Rcpp::List::create(
      Rcpp::Named("value") = found.value, Rcpp::Named("error") = found.error,
      Rcpp::Named("steps") = static_cast<double>(found.steps),
      Rcpp::Named("has_settled") = found.has_settled);
}

// NULL if the operator has no Cholesky factor.
// [[Rcpp::export(rng = false)]]
SEXP cpp_dense_solve(SEXP spec, SEXP b, bool inverts, SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const r::BoundOperator bound(executor, spec);
  const DenseSolve found = dense_solve(
      executor, bound.matrix(), r::view(b, bound.matrix().size()), inverts);
  if (std::isnan(found.log_determinant)) {
    return R_NilValue;
  }
  return Rcpp::List::create(
      Rcpp::Named("solved") = r::to_matrix(found.solved),
      Rcpp::Named("log_determinant") = found.log_determinant,
      Rcpp::Named("inverse") = r::to_matrix(found.inverse));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_image_and_trace(SEXP spec, SEXP v, SEXP p, SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const r::BoundOperator bound(executor, spec);
  const Index n = bound.matrix().size();
  r::require(r::view(p, n).cols() == n, "square");
  const Image found =
      image_and_trace(executor, bound.matrix(), r::view(v, n), r::view(p, n));
  return Rcpp::List::create(
      Rcpp::Named("product") = r::to_matrix(found.product),
      Rcpp::Named("trace") = found.trace);
}

// A column for each of the `tangents`: its product, and below that its trace.
// [[Rcpp::export(rng = false)]]
SEXP cpp_derivative_images(SEXP spec, SEXP factor, SEXP tangents, SEXP v,
                           SEXP p, SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const r::BoundOperator bound(executor, spec);
  const Index n = bound.matrix().size();
  const MatrixView x = r::view(r::field(factor, "x"), n);
  r::require(r::view(p, n).cols() == n, "square");
  std::vector<Tangent> own;
  for (SEXP tangent : Rcpp::List(tangents)) {
    own.push_back({r::view(r::field(tangent, "rates"), x.cols()).col(0),
                   r::view(r::field(tangent, "shifts"), n)});
    const Index shifted = own.back().shifts.cols();
    r::require(shifted == 0 || shifted == x.cols(), "shifts");
  }
  const std::vector<Image> images =
      derivative_images(executor, bound.matrix(), r::kernel_settings(factor), x,
                        own, r::view(v, n), r::view(p, n));
  Matrix found(r::view(v).size() + 1, length(images));
  for (Index t = 0; t < found.cols(); ++t) {
    const Matrix& product = images[t].product;
    found.col(t) << Eigen::Map<const Vector>(product.data(), product.size()),
        images[t].trace;
  }
  return r::to_matrix(found);
}

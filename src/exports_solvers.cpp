// Entry points for the solvers.
#include "bindings/operators.h"
#include "bindings/session.h"
#include "bindings/settings.h"
#include "solvers/ridge_path.h"

using namespace scrcd;

// [[Rcpp::export(rng = false)]]
SEXP cpp_psd_solve(SEXP spec, SEXP b, SEXP plan, SEXP control) {
  r::Session session(control);
  const r::BoundOperator bound(session.executor(), spec);
  const RidgeOperator& matrix = bound.matrix();
  const MatrixView rhs = r::view(b, matrix.size());
  const auto residual = [&](const Matrix& x) -> Matrix {
    return rhs - matrix.apply(x);
  };
  std::vector<Stage> stages;
  const Rcpp::List result =
      session.solve({rhs, residual}, matrix.size(), [&](Driver& driver) {
        return PsdMethods(session.executor(), matrix,
                          r::psd_settings(plan, matrix.size()), driver,
                          session.random(), stages)
            .run();
      });
  return r::with_stages(result, stages);
}

// `b` holds the responses once for each lambda, which multiplies the ridge.
// [[Rcpp::export(rng = false)]]
SEXP cpp_path_solve(SEXP spec, SEXP b, SEXP lambdas, double budget,
                    SEXP control) {
  r::Session session(control);
  const r::BoundOperator bound(session.executor(), spec);
  const MatrixView rhs = r::view(b, bound.matrix().size());
  const Vector values = r::view(lambdas).col(0);
  RidgePath path(session.executor(), bound.matrix(), values,
                 rhs.cols() / values.size());
  const auto residual = [&](const Matrix& x) -> Matrix {
    return rhs - path.apply(x, index_range(x.cols()));
  };
  return session.solve({rhs, residual}, rhs.rows(), [&](Driver& driver) {
    return path.run(driver, budget, session.random());
  });
}

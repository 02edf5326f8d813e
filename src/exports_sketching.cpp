// Entry points for the methods that draw sketches.
#include "bindings/session.h"
#include "linalg/product.h"
#include "solvers/minimise.h"
#include "solvers/sketch_project.h"

using namespace scrcd;

namespace {

// `sketch` is a name, or a function that returns S' with `rows` rows.
SketchSource sketch_source(SEXP settings, Index rows, Random& random) {
  SEXP sketch = r::field(settings, "sketch");
  if (Rf_isFunction(sketch) != FALSE) {
    return [sketch, rows](Index /*size*/, WeightedSampler& /*sampler*/) {
      const Rcpp::RObject weights = Rcpp::Function{sketch}();
      return Sketch{index_range(rows), r::view(weights, rows)};
    };
  }
  const std::string name = r::text(settings, "sketch");
  return name == "coordinate"
             ? coordinate_sketches(random)
             : dense_sketches(rows, name == "rademacher", random);
}

// R has wrapped the user's functions in checks of what they return.
Objective objective_of(SEXP settings) {
  const auto call = [settings](const char* name, const Vector& x,
                               const Rcpp::RObject& more) -> Matrix {
    const Rcpp::RObject result =
        Rcpp::Function{r::field(settings, name)}(r::to_vector(x), more);
    return r::view(result);
  };
  return {[call](const Vector& x) { return call("value", x, {})(0, 0); },
          [call](const Vector& x) -> Vector { return call("gradient", x, {}); },
          [call](const Vector& x, const Matrix& directions) {
            return call("curvature", x, r::to_matrix(directions));
          },
          [call](const Vector& x, const Indices& terms) {
            return call("terms", x, r::to_indices(terms));
          }};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
SEXP cpp_sketch_project(SEXP matrix, SEXP b, SEXP settings, SEXP control) {
  r::Session session(control);
  const Executor& executor = session.executor();
  const MatrixView a = r::view(matrix);
  const MatrixView rhs = r::view(b, a.rows());
  const auto residual = [&](const Matrix& x) -> Matrix {
    return rhs - product(executor, a, x);
  };
  return session.solve({rhs, residual}, a.cols(), [&](Driver& driver) {
    SketchProject iteration(executor, a, r::view(r::field(settings, "B")),
                            r::view(r::field(settings, "Q")),
                            sketch_source(settings, a.rows(), session.random()),
                            r::count(settings, "block_size"));
    return driver.run(iteration);
  });
}

// JacSketch if `settings` has a `step`, and else subspace Newton.
// [[Rcpp::export(rng = false)]]
SEXP cpp_minimise(SEXP settings, SEXP control) {
  r::Session session(control);
  const Index rows = r::count(settings, "rows");
  Minimiser minimiser(session.executor(), objective_of(settings),
                      sketch_source(settings, rows, session.random()),
                      r::count(settings, "block_size"),
                      r::view(r::field(control, "x0")).col(0),
                      r::number(settings, "unit"), session.monitor());
  return session.run(
      [&] {
        return r::field(settings, "step") == R_NilValue
                   ? minimiser.subspace_newton()
                   : minimiser.jacsketch(
                         rows, r::number(settings, "step"),
                         session.start().state.value_or(State{}));
      },
      [&] {
        return r::Outcome{minimiser.best(), Matrix(),
                          Vector::Constant(1, minimiser.best_residual()),
                          minimiser.withheld()};
      },
      minimiser.state());
}

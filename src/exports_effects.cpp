// Entry points for the sparse equations of random effects. A `pattern` has the
// fields of a FactorPattern, and the `places` of an EffectsDesign.
#include "bindings/convert.h"
#include "models/effects_equations.h"

using namespace scrcd;

namespace {

Places places_of(SEXP values) {
  r::require(TYPEOF(values) == INTSXP, "places");
  return {INTEGER_RO(values), Rf_xlength(values)};
}

struct BoundPattern {
  explicit BoundPattern(SEXP spec)
      : places(places_of(r::field(spec, "places"))) {
    factor.size = r::count(spec, "size");
    factor.rows = r::indices(r::field(spec, "rows"), factor.size);
    factor.starts =
        r::indices(r::field(spec, "starts"), length(factor.rows) + 1);
    r::require(places.size() > 0 && places.minCoeff() >= 1 &&
                   places.maxCoeff() <= factor.size,
               "places");
  }

  EffectsDesign design(SEXP loadings) const {
    r::require(r::view(loadings).size() == places.size(), "loadings");
    return {places, r::view(loadings)};
  }

  PatternedMatrix matrix(SEXP spec) const {
    return {factor, r::view(r::field(spec, "values"), length(factor.rows)),
            r::view(r::field(spec, "tail"), factor.dense())};
  }

  FactorPattern factor;
  Places places;
};

SEXP to_list(const PatternedMatrix& matrix, double log_determinant) {
  return Rcpp::List::create(Rcpp::Named("values") = r::to_vector(matrix.values),
                            Rcpp::Named("tail") = r::to_matrix(matrix.tail),
                            Rcpp::Named("log_determinant") = log_determinant);
}

}  // namespace

// Without its `places`; NULL if it is too much work.
// [[Rcpp::export(rng = false)]]
SEXP cpp_effects_pattern(SEXP levels, SEXP widths, double most_work,
                         SEXP runtime) {
  const Vector given = r::view(widths);
  const Indices counts(given.data(), given.data() + given.size());
  const auto pattern =
      effects_pattern(r::executor(runtime), r::indices(levels, length(counts)),
                      Rf_nrows(levels), counts, most_work);
  if (!pattern) {
    return R_NilValue;
  }
  return Rcpp::List::create(
      Rcpp::Named("size") = static_cast<double>(pattern->size),
      Rcpp::Named("starts") = r::to_indices(pattern->starts),
      Rcpp::Named("rows") = r::to_indices(pattern->rows));
}

// NULL if rounding leaves it none.
// [[Rcpp::export(rng = false)]]
SEXP cpp_effects_factor(SEXP pattern, SEXP loadings, SEXP weights,
                        SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const BoundPattern bound(pattern);
  const EffectsDesign design = bound.design(loadings);
  PatternedMatrix matrix = effects_matrix(
      executor, bound.factor, design, r::view(weights, design.loadings.rows()));
  return matrix.factor(executor) ? to_list(matrix, matrix.log_determinant())
                                 : R_NilValue;
}

// Z' v
// [[Rcpp::export(rng = false)]]
SEXP cpp_effects_sums(SEXP pattern, SEXP loadings, SEXP v, SEXP runtime) {
  const BoundPattern bound(pattern);
  const EffectsDesign design = bound.design(loadings);
  return r::to_matrix(design.scatter(r::executor(runtime),
                                     r::view(v, design.loadings.rows()),
                                     bound.factor.size));
}

// (Z Z' + 1 / weights)^-1 v, by Woodbury's identity.
// [[Rcpp::export(rng = false)]]
SEXP cpp_effects_solve(SEXP pattern, SEXP factor, SEXP loadings, SEXP weights,
                       SEXP v, SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const BoundPattern bound(pattern);
  const EffectsDesign design = bound.design(loadings);
  const MatrixView w = r::view(weights, design.loadings.rows());
  const MatrixView given = r::view(v, w.rows());
  Rcpp::NumericMatrix result = r::new_matrix(given.rows(), given.cols());
  auto solved = r::writable(result);
  solved = w.col(0).asDiagonal() * given;
  Matrix u = design.scatter(executor, solved, bound.factor.size);
  bound.matrix(factor).solve(executor, u);
  solved = given;
  design.subtract_gathered(executor, u, solved);
  solved.array().colwise() *= w.col(0).array();
  return result;
}

// For each matrix in the list of `loadings`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_effects_gains(SEXP pattern, SEXP factor, SEXP loadings, SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const BoundPattern bound(pattern);
  PatternedMatrix inverse = bound.matrix(factor);
  inverse.invert(executor);
  const Rcpp::List given(loadings);
  Rcpp::List gains(given.size());
  for (R_xlen_t k = 0; k < given.size(); ++k) {
    gains[k] =
        r::to_matrix(effects_gains(executor, inverse, bound.design(given[k])));
  }
  return gains;
}

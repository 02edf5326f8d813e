// Entry points for the posterior from pivots and neighbours; see
// nearest_posterior.h. R holds the rows and their inverse by pointers.
#include <memory>

#include "bindings/kernels.h"
#include "bindings/session.h"
#include "models/nearest_posterior.h"

using namespace scrcd;

namespace {

template <typename Held>
Held& held_by(SEXP pointer) {
  r::require(TYPEOF(pointer) == EXTPTRSXP, "pointer");
  return *Rcpp::XPtr<Held>(pointer).checked_get();
}

// A `system` has the `rows`, its `pivots` and the `noise` of each row.
PivotedCloud pivoted_cloud(const Executor& executor, SEXP system) {
  const Cloud& cloud = held_by<NearestRows>(r::field(system, "rows")).cloud();
  return {executor, cloud,
          r::indices(r::field(system, "pivots"), cloud.size())};
}

}  // namespace

// `spec` has the kernel and its points.
// [[Rcpp::export(rng = false)]]
SEXP cpp_nearest_index(SEXP spec, SEXP runtime) {
  const MatrixView x = r::view(r::field(spec, "x"));
  r::require(x.rows() > 0, "rows");
  return Rcpp::XPtr<NearestRows>(
      std::make_unique<NearestRows>(r::executor(runtime), r::kernel_terms(spec),
                                    x)
          .release());
}

// The `inverse` keeps the rows alive, and has the `core`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_vecchia_inverse(SEXP system, int neighbours, SEXP control) {
  r::Session session(control);
  const Executor& executor = session.executor();
  SEXP held = r::field(system, "rows");
  auto& rows = held_by<NearestRows>(held);
  r::require(neighbours > 0, "neighbours");
  auto inverse = std::make_unique<VecchiaInverse>(
      executor, pivoted_cloud(executor, system),
      rows.pattern(executor, neighbours),
      r::view(r::field(system, "noise"), rows.cloud().size()).col(0));
  const Rcpp::NumericMatrix core = r::to_matrix(inverse->core());
  const Rcpp::XPtr<VecchiaInverse> pointer(inverse.release(), true, R_NilValue,
                                           held);
  return Rcpp::List::create(Rcpp::Named("inverse") = pointer,
                            Rcpp::Named("core") = core);
}

// [[Rcpp::export(rng = false)]]
void cpp_release_vecchia(SEXP inverse) {
  Rcpp::XPtr<VecchiaInverse>(inverse).release();
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_vecchia_solve(SEXP inverse, SEXP v, SEXP runtime) {
  const auto& own = held_by<VecchiaInverse>(inverse);
  const VecchiaInverse::Solution found =
      own.solve(r::executor(runtime), r::view(v, own.size()));
  return Rcpp::List::create(
      Rcpp::Named("alpha") = r::to_matrix(found.alpha),
      Rcpp::Named("coefficients") = r::to_matrix(found.coefficients));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_vecchia_draws(SEXP inverse, SEXP normals, SEXP runtime) {
  const auto& own = held_by<VecchiaInverse>(inverse);
  return r::to_matrix(own.draws(
      r::executor(runtime), r::view(normals, own.size() + own.core().rows())));
}

// The `system` also has its `core` and its `neighbours`. The `targets` are `x`,
// `variances` and `left_out`. The result has the pivots' `lower` factor too.
// [[Rcpp::export(rng = false)]]
SEXP cpp_nearest_weights(SEXP system, SEXP targets, SEXP control) {
  r::Session session(control);
  const auto& rows = held_by<NearestRows>(r::field(system, "rows"));
  const PivotedCloud kernel = pivoted_cloud(session.executor(), system);
  const Index n = rows.cloud().size();
  const MatrixView core = r::view(r::field(system, "core"), kernel.rank());
  const NearestTargets wanted{
      r::view(r::field(targets, "x")),
      r::view(r::field(targets, "variances"), rows.cloud().terms()).col(0),
      r::indices(r::field(targets, "left_out"), n)};
  r::require(wanted.x.cols() == rows.features() && core.cols() == core.rows() &&
                 (wanted.left_out.empty() ||
                  length(wanted.left_out) == wanted.x.rows()),
             "targets");
  const NearestWeights found = rows.weights(
      session.executor(), kernel, core, r::view(r::field(system, "noise"), n),
      std::min(r::count(system, "neighbours"), n), wanted);
  Rcpp::IntegerMatrix numbers(static_cast<int>(found.rows.rows()),
                              static_cast<int>(found.rows.cols()));
  std::transform(found.rows.data(), found.rows.data() + found.rows.size(),
                 numbers.begin(), [](int row) { return row + 1; });
  return Rcpp::List::create(
      Rcpp::Named("rows") = numbers,
      Rcpp::Named("weights") = r::to_matrix(found.weights),
      Rcpp::Named("loadings") = r::to_matrix(found.loadings),
      Rcpp::Named("variances") = r::to_vector(found.variances),
      Rcpp::Named("lower") = r::to_matrix(kernel.lower()));
}

// Entry points for what a fit's posterior keeps between calls.
#include "bindings/kept_system.h"
#include "bindings/session.h"
#include "models/variances.h"
#include "planning/psd_solve.h"

using namespace scrcd;

// `earlier` is NULL, or the system of the operator's first rows.
// [[Rcpp::export(rng = false)]]
SEXP cpp_kept_system(SEXP spec, SEXP earlier, SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const auto before = r::KeptSystem::if_any(earlier);
  auto system = std::make_shared<r::KeptSystem>(executor, spec, before);
  if (before) {
    const r::KeptSystem::Use use(*system, executor);
    system->extend(before);
  }
  return r::KeptSystem::pointer_to(std::move(system));
}

// [[Rcpp::export(rng = false)]]
double cpp_kept_bytes(SEXP kept) { return r::KeptSystem::of(kept)->bytes(); }

// [[Rcpp::export(rng = false)]]
void cpp_release_system(SEXP kept) {
  Rcpp::XPtr<std::shared_ptr<r::KeptSystem>>(kept).release();
}

// Gives the system the best inverse for a `job` of some `batches`, each of so
// many `columns`, to a `tol` and within a `budget`. Returns its method, or ""
// if there is none.
// [[Rcpp::export(rng = false)]]
std::string cpp_prepare_job(SEXP kept, SEXP job, SEXP control) {
  r::Session session(control);
  const auto system = r::KeptSystem::of(kept);
  const r::KeptSystem::Use use(*system, session.executor());
  const RidgeOperator& matrix = system->matrix();
  r::require(matrix.ridge().minCoeff() > 0, "ridge");
  const Problem problem = as_job(
      describe(matrix, typical_ridge(matrix.ridge()), r::count(job, "columns"),
               r::number(job, "tol"), r::number(job, "budget")),
      r::number(job, "batches"));
  session.monitor().in_time([&] {
    if (!serves(system->stage(), problem)) {
      system->keep({});
      system->keep(
          best_inverse(system->executor(), matrix, problem, session.random()));
    }
    return Status::converged;
  });
  const Stage& stage = system->stage();
  if (!stage.inverse) {
    return "";
  }
  return stage.inverse->is_exact() ? "direct" : "pcg";
}

// After cpp_prepare_job(). `limits` are those of variances.h.
// [[Rcpp::export(rng = false)]]
SEXP cpp_variances(SEXP kept, SEXP k, SEXP priors, SEXP limits, SEXP control) {
  r::Session session(control);
  const auto system = r::KeptSystem::of(kept);
  const r::KeptSystem::Use use(*system, session.executor());
  r::require(system->stage().inverse != nullptr, "inverse");
  const MatrixView columns = r::view(k, system->matrix().size());
  Variances found;
  session.monitor().in_time([&] {
    posterior_variances(system->executor(), system->matrix(),
                        *system->stage().inverse, columns,
                        r::view(priors, columns.cols()).col(0),
                        {r::number(limits, "tol"), r::number(limits, "doubt"),
                         r::count(limits, "most_passes")},
                        found);
    return Status::converged;
  });
  return Rcpp::List::create(Rcpp::Named("values") = r::to_vector(found.values),
                            Rcpp::Named("converged") = found.is_converged,
                            Rcpp::Named("doubt") = found.doubt);
}

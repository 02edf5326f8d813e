// Entry points for low-rank approximation.
#include <map>

#include "bindings/operators.h"
#include "lowrank/pivoted_cholesky.h"

using namespace scrcd;

// [[Rcpp::export(rng = false)]]
SEXP cpp_rpcholesky(SEXP spec, SEXP settings, SEXP runtime) {
  const std::map<std::string, PivotRule> rules{
      {"accelerated", PivotRule::accelerated},
      {"simple", PivotRule::simple},
      {"greedy", PivotRule::greedy},
      {"uniform", PivotRule::uniform}};
  const Executor executor = r::executor(runtime);
  const r::BoundOperator bound(executor, spec);
  psd_diagonal(bound.matrix());
  const Index rank = r::count(settings, "rank");
  const double tol = r::number(settings, "tol");
  PivotedCholesky low_rank(executor, bound.matrix(), rank);
  if (SEXP pivots = r::field(settings, "pivots"); pivots != R_NilValue) {
    low_rank.extend(r::indices(pivots, bound.matrix().size()), tol);
  } else {
    Random random = r::random(settings);
    low_rank.extend(rules.at(r::text(settings, "method")), rank, tol, random);
  }
  return Rcpp::List::create(
      Rcpp::Named("factor") = r::to_matrix(low_rank.factor()),
      Rcpp::Named("pivots") = r::to_indices(low_rank.pivots()),
      Rcpp::Named("trace_error") = low_rank.trace_error());
}

// Entry points for low-rank approximation.
#include <map>

#include "bindings/operators.h"
#include "bindings/session.h"
#include "linalg/indexing.h"
#include "linalg/product.h"
#include "lowrank/sketches.h"

using namespace scrcd;
using Rcpp::Named;

// When the time is up, returns the factor so far.
// [[Rcpp::export(rng = false)]]
SEXP cpp_rpcholesky(SEXP spec, SEXP settings, SEXP control) {
  const std::map<std::string, PivotRule> rules{
      {"accelerated", PivotRule::accelerated},
      {"simple", PivotRule::simple},
      {"greedy", PivotRule::greedy},
      {"uniform", PivotRule::uniform}};
  r::Session session(control);
  const r::BoundOperator bound(session.executor(), spec);
  psd_diagonal(bound.matrix());
  const Index rank = r::count(settings, "rank");
  const double tol = r::number(settings, "tol");
  PivotedCholesky low_rank(session.executor(), bound.matrix(), rank);
  SEXP pivots = r::field(settings, "pivots");
  const Status status = session.monitor().in_time([&] {
    if (pivots != R_NilValue) {
      low_rank.extend(r::indices(pivots, bound.matrix().size()), tol);
    } else {
      low_rank.extend(rules.at(r::text(settings, "method")), rank, tol,
                      session.random());
    }
    return Status::converged;
  });
  return Rcpp::List::create(Named("factor") = r::to_matrix(low_rank.factor()),
                            Named("pivots") = r::to_indices(low_rank.pivots()),
                            Named("trace_error") = low_rank.trace_error(),
                            Named("is_late") = status == Status::max_seconds);
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_partial_qr(SEXP spec, SEXP pivots, SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const auto gram = r::gram_operator(executor, spec);
  const PartialQr qr =
      partial_qr(executor, *gram, r::indices(pivots, gram->size()));
  return Rcpp::List::create(Named("Q") = r::to_matrix(qr.q),
                            Named("R") = r::to_matrix(qr.r));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_nystrom(SEXP spec, SEXP settings, SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const r::BoundOperator bound(executor, spec);
  Random random = r::random(settings);
  const Matrix factor =
      nystrom_factor(executor, bound.matrix(), r::count(settings, "rank"),
                     r::text(settings, "sketch") == "rademacher", random);
  const double trace = bound.matrix().diagonal().sum();
  const double error = trace > 0 ? 1 - factor.squaredNorm() / trace : 0;
  return Rcpp::List::create(Named("factor") = r::to_matrix(factor),
                            Named("trace_error") = std::max(error, 0.0));
}

// U diag(eigenvalues) U' and U vectors, for a random rotation U.
// [[Rcpp::export(rng = false)]]
SEXP cpp_rotate(SEXP eigenvalues, SEXP vectors, SEXP settings, SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const Vector roots = r::view(eigenvalues).col(0).cwiseSqrt();
  const Index size = roots.size();
  Random random = r::random(settings);
  Matrix rotation = random_rotation(executor, size, random);
  const Matrix rotated = product(executor, rotation, r::view(vectors, size));
  rotation.array().rowwise() *= roots.transpose().array();
  Rcpp::NumericMatrix matrix = r::new_matrix(size, size);
  r::writable(matrix).setZero();
  add_product(executor, r::writable(matrix), rotation, rotation.transpose(),
              Fill::lower);
  mirror_lower(executor, r::writable(matrix));
  return Rcpp::List::create(Named("matrix") = matrix,
                            Named("vectors") = r::to_matrix(rotated));
}

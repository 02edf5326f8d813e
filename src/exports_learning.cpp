// Entry points for learned kernels.

#include "bindings/kernels.h"
#include "bindings/learning.h"
#include "bindings/metric.h"
#include "bindings/operators.h"
#include "bindings/session.h"
#include "models/local_posterior.h"

using namespace scrcd;

// [[Rcpp::export(rng = false)]]
SEXP cpp_apply_metric(SEXP spec, SEXP x, SEXP runtime) {
  Rcpp::NumericMatrix result = r::to_matrix(r::view(x));
  r::metric(spec, result.ncol())
      .apply(r::executor(runtime), r::writable(result));
  return result;
}

// The parameters are the best, or else `draws`. When the time is up, the
// learners stay where they are.
// [[Rcpp::export(rng = false)]]
SEXP cpp_learn(Rcpp::List specs, int steps, bool draws, SEXP control) {
  r::Session session(control);
  std::vector<Learner> learners;
  for (SEXP spec : specs) {
    learners.push_back(r::learner(spec));
  }
  session.monitor().in_time([&] {
    const auto run = draws ? draw_parameters : learn;
    run(session.executor(), learners, steps, session.random());
    return Status::converged;
  });
  Rcpp::List results(specs.size());
  std::transform(learners.begin(), learners.end(), results.begin(), r::learned);
  return results;
}

// For each column of `trials`, the loss at those parameters and then its
// gradient, summed over the same few blocks. What the time leaves out is NaN.
// [[Rcpp::export(rng = false)]]
SEXP cpp_learning_loss(SEXP spec, SEXP trials, int blocks, SEXP control) {
  r::Session session(control);
  const Executor& executor = session.executor();
  Learner learner = r::learner(spec);
  const MatrixView values = r::view(trials, learner.result().size());
  const std::uint64_t seed = session.random().seed();
  std::vector<BlockLoss> workspaces(blocks);
  Matrix totals =
      Matrix::Constant(values.rows() + 1, values.cols(), std::nan(""));
  session.monitor().in_time([&] {
    learner.refresh(executor);
    for (Index j = 0; j < values.cols(); ++j) {
      learner.move_to(values.col(j));
      Matrix parts = Matrix::Zero(totals.rows(), blocks);
      executor.for_each(blocks, [&](Index k) {
        const Learner::Gradient found =
            learner.gradient(executor.serial(), workspaces[k], seed + k);
        parts(0, k) = found.loss;
        parts.col(k).tail(found.slopes.size()) = found.slopes;
      });
      totals.col(j) = parts.rowwise().sum();
    }
    return Status::converged;
  });
  return r::to_matrix(totals);
}

// `spec` has the kernel and its points. NULL if the time runs out.
// [[Rcpp::export(rng = false)]]
SEXP cpp_local_means(SEXP spec, SEXP targets, SEXP settings, SEXP control) {
  r::Session session(control);
  const MatrixView x = r::view(r::field(spec, "x"));
  r::require(r::view(targets).cols() == x.cols(), "features");
  std::vector<Matrix> found;
  const Status status = session.monitor().in_time([&] {
    found = local_means(
        session.executor(), r::kernel_terms(spec), x,
        r::view(r::field(settings, "y"), x.rows()),
        r::view(r::field(settings, "inverse_weights"), x.rows()).col(0),
        r::view(r::field(settings, "ridges")).col(0), r::view(targets),
        {r::indices(r::field(settings, "anchors"), x.rows()),
         r::count(settings, "neighbours"), r::count(settings, "each"),
         r::count(settings, "group_size")});
    return Status::converged;
  });
  if (status != Status::converged) {
    return R_NilValue;
  }
  Rcpp::List results(found.size());
  std::transform(found.begin(), found.end(), results.begin(), r::to_matrix);
  return results;
}

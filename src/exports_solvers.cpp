// Entry points for the solvers.
#include "bindings/kept_system.h"
#include "bindings/session.h"
#include "bindings/settings.h"
#include "planning/choice.h"
#include "planning/epochs.h"
#include "planning/ridge_path.h"
#include "preconditioners/given_inverse.h"
#include "preconditioners/woodbury.h"
#include "solvers/cdpp.h"
#include "solvers/cg.h"

using namespace scrcd;

namespace {

// With a `kept` system, that is the matrix's, and gets the last inverse.
Rcpp::List solve_by_plan(r::Session& session, const RidgeOperator& matrix,
                         const System& system, Index unknowns,
                         PsdSettings settings, r::KeptSystem* kept = nullptr) {
  if (kept != nullptr) {
    settings.kept = kept->stage();
  }
  std::vector<Stage> stages;
  const Rcpp::List result = session.solve(
      r::with_bounds(system, matrix), unknowns, [&](Driver& driver) {
        return psd_solve(
            kept != nullptr ? kept->executor() : session.executor(), matrix,
            settings, driver, session.random(), stages);
      });
  // A factor that the user gave is only viewed.
  if (kept != nullptr && !stages.empty() && !settings.given &&
      settings.shift == 0) {
    kept->keep(stages.back());
  }
  return r::with_stages(result, stages);
}

Rcpp::List solve_psd(r::Session& session, const RidgeOperator& matrix, SEXP b,
                     SEXP plan, r::KeptSystem* kept) {
  // Only conjugate gradients take whole products, so a full pass never
  // dominates the other methods.
  PsdSettings settings = r::psd_settings(plan, matrix.size());
  const bool may_be_fast =
      !settings.named || settings.named->method == Method::cg;
  const System system = session.psd_system(matrix, product_with(matrix), b,
                                           may_be_fast ? settings.budget : 0);
  return solve_by_plan(session, matrix, system, matrix.size(),
                       std::move(settings), kept);
}

Problem model_problem(const RidgeOperator& matrix, SEXP settings) {
  return describe(matrix, typical_ridge(matrix.ridge()),
                  r::count(settings, "columns"), r::number(settings, "tol"),
                  r::number(settings, "budget"));
}

Decay decay_of(SEXP survey) {
  const MatrixView traces = r::view(r::field(survey, "traces"));
  const MatrixView far_shares = r::view(r::field(survey, "far_shares"));
  r::require(traces.size() > 0 && far_shares.size() > 0, "survey");
  return Decay({traces.data(), traces.data() + traces.size()},
               far_shares.col(0));
}

std::shared_ptr<const Preconditioner> given_preconditioner(
    const Executor& executor, SEXP given, Index size) {
  if (SEXP solve = r::field(given, "solve"); solve != R_NilValue) {
    return std::make_shared<GivenInverse>(r::matrix_function(solve));
  }
  const MatrixView factor = r::view(r::field(given, "factor"), size);
  const LowRank low_rank{SplitColumns(factor),
                         factor.colwise().squaredNorm().transpose(), 0,
                         nullptr};
  return std::make_shared<Woodbury>(
      executor, low_rank, Vector::Constant(size, r::number(given, "shift")),
      Vector::Ones(1));
}

}  // namespace

// The `plan` may have the operator as a `kept` system.
// [[Rcpp::export(rng = false)]]
SEXP cpp_psd_solve(SEXP spec, SEXP b, SEXP plan, SEXP control) {
  r::Session session(control);
  if (const auto kept = r::KeptSystem::if_any(r::field(plan, "kept"))) {
    const r::KeptSystem::Use use(*kept, session.executor());
    return solve_psd(session, kept->matrix(), b, plan, kept.get());
  }
  const r::BoundOperator bound(session.executor(), spec);
  return solve_psd(session, bound.matrix(), b, plan, nullptr);
}

// PCG that asks only for products. The `given` preconditioner has a function
// to `solve` with it, or else is its `factor` F F' plus a `shift`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_pcg_solve(SEXP spec, SEXP b, SEXP given, SEXP control) {
  r::Session session(control);
  const r::BoundOperator bound(session.executor(), spec);
  const RidgeOperator& matrix = bound.matrix();
  const System system = r::with_bounds(
      session.psd_system(matrix, product_with(matrix), b, 0), matrix);
  return session.solve(system, matrix.size(), [&](Driver& driver) {
    ConjugateGradient iteration(
        product_with(matrix),
        given_preconditioner(session.executor(), given, matrix.size()),
        psd_diagonal(matrix));
    return driver.run(iteration);
  });
}

// The plans that the automatic solver would try in turn, after a `survey` as
// cpp_survey() gives it. Nothing is built or solved.
// [[Rcpp::export(rng = false)]]
SEXP cpp_plans(SEXP spec, SEXP survey, SEXP settings, SEXP runtime) {
  const r::BoundOperator bound(r::executor(runtime), spec);
  const CostModel model(model_problem(bound.matrix(), settings));
  std::vector<Plan> plans = automatic_plans(model, kChoose, decay_of(survey));
  if (const auto first = plan_without_survey(model, kChoose)) {
    plans.insert(plans.begin(), *first);
  }
  Rcpp::List rows;
  for (const Plan& plan : plans) {
    Rcpp::List row = r::to_list({plan});
    row.push_back(description(plan), "description");
    row.push_back(plan.epochs, "epochs");
    row.push_back(plan_bytes(model.problem(), plan), "bytes");
    rows.push_back(row);
  }
  return rows;
}

// The decay that the automatic solver's survey finds.
// [[Rcpp::export(rng = false)]]
SEXP cpp_survey(SEXP spec, SEXP settings, SEXP runtime) {
  const Executor executor = r::executor(runtime);
  const r::BoundOperator bound(executor, spec);
  const SplitMatrix matrix(bound.matrix());
  const CostModel model(model_problem(bound.matrix(), settings));
  Random random = r::random(settings);
  const Decay decay = Survey(executor, matrix, nullptr, random)
                          .run(model, plans_to_survey(model, kChoose));
  return Rcpp::List::create(
      Rcpp::Named("traces") = decay.traces(),
      Rcpp::Named("far_shares") = r::to_vector(decay.far_shares()));
}

// The `epochs` that are predicted for a named plan, and its local_terms().
// [[Rcpp::export(rng = false)]]
SEXP cpp_epoch_terms(SEXP spec, SEXP named, SEXP survey, SEXP settings,
                     SEXP runtime) {
  const r::BoundOperator bound(r::executor(runtime), spec);
  const Problem problem = model_problem(bound.matrix(), settings);
  const Decay decay = decay_of(survey);
  const Plan plan =
      r::psd_settings(named, bound.matrix().size()).named.value_or(Plan());
  r::require(plan.rank >= 0 && plan.size > 0, "plan");
  Rcpp::NumericVector terms;
  for (const EpochTerm& term : local_terms(problem, plan, decay)) {
    terms.push_back(term.value, term.name);
  }
  return Rcpp::List::create(
      Rcpp::Named("epochs") = predicted_epochs(problem, plan, decay),
      Rcpp::Named("terms") = terms);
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
  const auto product = [&](const Matrix& v, const Indices& columns,
                           double accuracy) {
    return path.apply(v, columns, accuracy);
  };
  const System system = session.psd_system(bound.matrix(), product, b, budget);
  return session.solve(system, rhs.rows(), [&](Driver& driver) {
    return path.run(driver, budget, session.random());
  });
}

// The operator is M'M. Least squares has M = A and solves M'M x = M'b. Kaczmarz
// (`is_dual`) has M = A' and solves M'M y = b for x = M y.
// [[Rcpp::export(rng = false)]]
SEXP cpp_gram_solve(SEXP spec, SEXP b, bool is_dual, SEXP plan, SEXP control) {
  r::Session session(control);
  const auto gram = r::gram_operator(session.executor(), spec);
  const RidgeOperator matrix(*gram, Vector::Zero(gram->size()));
  const MatrixView rhs = r::view(b, is_dual ? gram->size() : gram->height());
  System system;
  if (is_dual) {
    system = {
        rhs,
        [&](const Matrix& x) -> Matrix { return rhs - gram->project_all(x); },
        [&](const Matrix& y) { return gram->image(y); }};
  } else {
    system = {gram->project_all(rhs), [&](const Matrix& x) {
                return gram->project_all(rhs - gram->image(x));
              }};
  }
  return solve_by_plan(session, matrix, system,
                       is_dual ? gram->height() : gram->size(),
                       r::psd_settings(plan, matrix.size()));
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_cdpp_solve(SEXP spec, SEXP b, int block_size, int max_blocks,
                    SEXP control) {
  r::Session session(control);
  const r::BoundOperator bound(session.executor(), spec);
  const RidgeOperator& matrix = bound.matrix();
  System system = r::with_bounds(
      session.psd_system(matrix, product_with(matrix), b, 0), matrix);
  // The blocks' regulariser stretches the null space by 1e8 in a single step.
  system.largest_x /= 100;
  return session.solve(system, matrix.size(), [&](Driver& driver) {
    Cdpp iteration(session.executor(), matrix, block_size, max_blocks,
                   session.random());
    return driver.run(iteration);
  });
}

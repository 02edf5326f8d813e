#include "planning/psd_solve.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "planning/choice.h"
#include "planning/peeled_sum.h"
#include "planning/watch.h"
#include "solvers/cg.h"

namespace scrcd {

namespace {

// Builds a plan and runs it, until the test finds it stalled.
using Run = std::function<Status(Plan, const Driver::StallTest&)>;

// Fills in the rank and the size that the user left open.
Plan complete(Plan named, const CostModel& model, Survey& survey) {
  check_fits(model.problem(), named);
  if (named.rank != kChoose && named.size != kChoose) {
    return named;
  }
  if (named.uses(Preconditioning::woodbury) && model.problem().ridge == 0) {
    named.rank =
        std::min(model.survey_rank(), max_rank(model.problem(), named));
  } else {
    named = ranked_plans(model, {named}, survey.run(model, {named})).at(0);
  }
  named.reason =
      "Sizes that were left open are the cheapest that the decay of the trace "
      "error predicts.";
  return named;
}

// Nothing if the watch ends it. Near the limits of rounding, no other method
// would do better.
std::optional<Status> attempt(const Run& run, const Driver& driver,
                              const Plan& plan, const Watch& watch) {
  if (plan.method == Method::direct) {
    return run(plan, nullptr);
  }
  const Status status = run(plan, [&] { return watch.should_change(); });
  if (status == Status::stalled ||
      (status == Status::stagnated && driver.errors().maxCoeff() > 1e-9)) {
    return std::nullopt;
  }
  return status;
}

struct Choices {
  std::vector<Plan> plans;
  bool may_strengthen;
  bool may_give_up;  // when the last one stalls
};

// Runs the first of the plans, and goes on with another, or with a stronger
// one, as soon as that pays. Nothing if it gives up.
std::optional<Status> run_watched(const Run& run, const Driver& driver,
                                  const CostModel& model, const Decay& decay,
                                  Choices choices) {
  std::vector<Plan>& plans = choices.plans;
  if (plans.empty()) {
    return std::nullopt;
  }
  constexpr Index kMostStrengthenings = 2;
  Plan plan = plans.front();
  for (Index count = 0;; ++count) {
    const auto is_tried = [&](const Plan& other) {
      return other.has_method_of(plan);
    };
    plans.erase(std::remove_if(plans.begin(), plans.end(), is_tried),
                plans.end());
    std::vector<Plan> rivals = plans;
    if (const auto stronger = stronger_plan(model, plan, decay);
        stronger && choices.may_strengthen && count < kMostStrengthenings) {
      rivals.push_back(*stronger);
    }
    if (rivals.empty() && !choices.may_give_up) {
      return run(plan, nullptr);
    }
    const Watch watch(driver.monitor(), plan, rivals);
    const std::optional<Status> status = attempt(run, driver, plan, watch);
    if (status || rivals.empty()) {
      return status;
    }
    plan = watch.successor();
  }
}

// Gives `build` each plan, as the last of the `stages`.
Run staged_run(Driver& driver, std::vector<Stage>& stages,
               std::function<std::unique_ptr<Iteration>(Stage&)> build) {
  return [&driver, &stages, build = std::move(build)](
             Plan plan, const Driver::StallTest& is_stalled) {
    if (!stages.empty()) {
      plan.reason = std::string("Before it, ") +
                    description(stages.back().plan) +
                    " was too slow; its iterate was kept.";
      stages.back().inverse.reset();
    }
    if (stages.empty() && plan.fits()) {
      driver.monitor().forecast(plan.cost());
    }
    const std::vector<Record>& history = driver.monitor().history();
    stages.push_back(
        {std::move(plan), history.empty() ? 0 : history.back().epoch});
    Stage& stage = stages.back();
    const Status status = driver.run(*build(stage), is_stalled);
    // A later solve with this inverse should expect what this one took.
    if (!history.empty() && stage.problem.tol == driver.monitor().tol()) {
      stage.plan.epochs =
          std::max(stage.plan.epochs, history.back().epoch - stage.first_epoch);
    }
    return status;
  };
}

// PCG with the effects of a sum solved for.
class PeeledPlans {
 public:
  // There are no plans if a dense factorisation is cheaper.
  PeeledPlans(const Executor& executor, const RidgeOperator& matrix,
              std::shared_ptr<const PeeledSum> sum, const CostModel& whole,
              Random& random)
      : sum_(std::move(sum)),
        core_(sum_->core() != nullptr ? *sum_->core() : matrix),
        model_(sum_->core_problem()),
        survey_(executor, core_, nullptr, random),
        builder_{executor, model_, survey_, random} {
    if (sum_->core() == nullptr) {
      plans_ = effects_plans(whole, sum_->setup_cost());
    } else if (!plan_without_survey(whole, kChoose)) {
      decay_ = survey_.run(model_, plans_to_survey(model_, kChoose));
      plans_ = core_plans(model_, decay_);
    }
  }

  const std::vector<Plan>& plans() const { return plans_; }
  const Decay& decay() const { return decay_; }
  const Builder& builder() const { return builder_; }

  // The inverse reads the sum, and so keeps it alive.
  void invert(Stage& stage) const {
    struct Owner {
      std::shared_ptr<const PeeledSum> sum;
      std::unique_ptr<Preconditioner> inverse;
    };
    const auto owner = std::make_shared<Owner>(Owner{
        sum_,
        sum_->around(builder_.preconditioner(stage, core_, Vector::Ones(1)))});
    stage.inverse = {owner, owner->inverse.get()};
    stage.problem = model_.problem();
  }

 private:
  std::shared_ptr<const PeeledSum> sum_;
  SplitMatrix core_;
  CostModel model_;
  Survey survey_;
  Builder builder_;
  Decay decay_;
  std::vector<Plan> plans_;
};

// Nothing if the matrix has no effects, or if every plan stalls.
std::optional<Status> run_peeled(const Executor& executor,
                                 const RidgeOperator& matrix,
                                 const CostModel& whole, Driver& driver,
                                 Random& random, std::vector<Stage>& stages) {
  auto sum = PeeledSum::make(executor, matrix, whole.problem(), random);
  if (!sum) {
    return std::nullopt;
  }
  const PeeledPlans peeled(executor, matrix, std::move(sum), whole, random);
  const Run run = staged_run(driver, stages, [&](Stage& stage) {
    peeled.invert(stage);
    return peeled.builder().cg(matrix, product_with(matrix), stage.inverse,
                               stage.plan.precision);
  });
  return run_watched(run, driver, peeled.builder().model, peeled.decay(),
                     {peeled.plans(), true, true});
}

// What the stage's plan expects of another tolerance.
double epochs_for(const Stage& stage, double tol) {
  return stage.plan.epochs * folds_to(tol) / folds_to(stage.problem.tol);
}

// Nothing if it stalls.
std::optional<Status> run_kept(const Builder& builder, const Stage& kept,
                               const SplitMatrix& matrix, Driver& driver,
                               std::vector<Stage>& stages) {
  Plan plan = kept.plan;
  plan.epochs = epochs_for(kept, driver.monitor().tol());
  plan.reason = "An earlier solve had built it.";
  const Run run = staged_run(driver, stages, [&](Stage& stage) {
    stage = {kept.plan, 0, kept.trace_error, kept.inverse, kept.problem};
    stage.plan.reason = plan.reason;
    return builder.iteration(stage, matrix, {});
  });
  const Plan anew = plan;
  plan.is_kept = true;
  return attempt(run, driver, plan, Watch(driver.monitor(), plan, {anew}));
}

Status run_automatic(const Run& run, const Driver& driver,
                     const CostModel& model, Survey& survey, Index rank) {
  if (const std::optional<Plan> plan = plan_without_survey(model, rank)) {
    if (const auto status =
            attempt(run, driver, *plan, Watch(driver.monitor(), *plan, {}))) {
      return *status;
    }
  }
  const Decay decay = survey.run(model, plans_to_survey(model, rank));
  return run_watched(
             run, driver, model, decay,
             {automatic_plans(model, rank, decay), rank == kChoose, false})
      .value_or(Status::stagnated);
}

}  // namespace

Status psd_solve(const Executor& executor, const RidgeOperator& matrix,
                 const PsdSettings& settings, Driver& driver, Random& random,
                 std::vector<Stage>& stages) {
  psd_diagonal(matrix);
  const SplitMatrix split(matrix, settings.shift);
  const CostModel model(describe(matrix, typical_ridge(split.ridge()),
                                 driver.columns(), driver.monitor().tol(),
                                 settings.budget));
  Survey survey(executor, split, settings.given ? &*settings.given : nullptr,
                random);
  const Builder builder{executor, model, survey, random};
  if (!settings.named && settings.rank == kChoose && settings.shift == 0) {
    std::optional<Status> status;
    if (serves(settings.kept, model.problem())) {
      status = run_kept(builder, settings.kept, split, driver, stages);
    }
    if (!status) {
      status = run_peeled(executor, matrix, model, driver, random, stages);
    }
    if (status) {
      return *status;
    }
  }
  const Run run = staged_run(driver, stages, [&](Stage& stage) {
    return builder.iteration(stage, split, settings.blocks);
  });
  return settings.named
             ? run(complete(*settings.named, model, survey), nullptr)
             : run_automatic(run, driver, model, survey, settings.rank);
}

Stage best_inverse(const Executor& executor, const RidgeOperator& matrix,
                   const Problem& job, Random& random) {
  psd_diagonal(matrix);
  const CostModel model(job);
  Stage stage;
  if (auto sum = PeeledSum::make(executor, matrix, job, random)) {
    const PeeledPlans peeled(executor, matrix, std::move(sum), model, random);
    if (!peeled.plans().empty()) {
      stage.plan = peeled.plans().front();
      peeled.invert(stage);
      return stage;
    }
  }
  const SplitMatrix split(matrix);
  Survey survey(executor, split, nullptr, random);
  std::optional<Plan> plan = plan_without_survey(model, kChoose);
  if (!plan) {
    const std::vector<Plan> plans = automatic_plans(
        model, kChoose, survey.run(model, plans_to_survey(model, kChoose)));
    const auto first = std::find_if(
        plans.begin(), plans.end(),
        [](const Plan& own) { return own.method != Method::coordinates; });
    if (first == plans.end()) {
      return stage;
    }
    plan = *first;
  }
  stage.plan = *plan;
  Builder{executor, model, survey, random}.invert(stage, split);
  return stage;
}

// A plan spends about as much on its set-up as on its epochs. So a new one pays
// only where the epochs would cost several times what the kept one's set-up
// did.
bool serves(const Stage& kept, const Problem& problem) {
  if (!kept.inverse || kept.inverse->is_exact()) {
    return kept.inverse != nullptr;
  }
  // Nothing was predicted of one whose sizes the user gave.
  if (!kept.plan.fits()) {
    return false;
  }
  const auto work = [&](const Problem& own) {
    return epochs_for(kept, own.tol) * std::max(1.0, own.batches) *
           CostModel(own).product_cost();
  };
  return work(problem) < std::max({kNegligibleCost, 3 * kept.plan.setup_cost,
                                   3 * work(kept.problem)});
}

}  // namespace scrcd

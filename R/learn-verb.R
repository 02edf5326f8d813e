#' Kernel ridge regression that learns its kernel
#'
#' Learns how far each feature matters, how smooth the response is, how to
#' transform the features and how much noise there is. It then solves exactly,
#' on all rows, for the best few kernels, and averages those fits. There is
#' nothing to tune. Start here, unless you have a kernel for [krr_fit()] or a
#' grid for [krr_tune()].
#'
#' @section What is learned:
#' The kernel says how alike two rows are, and falls with the distance between
#' them. Three things about it are learned:
#'
#' - The *metric*: how much each feature counts in that distance. One bandwidth
#'   may serve all features (`"isotropic"`), each may have its own
#'   (`"diagonal"`), or the features may be mixed, to find the directions that
#'   matter (`"full"`).
#' - The *transform*: a smooth increasing function of each numeric feature, as
#'   you might take a logarithm. It goes on in a straight line beyond the data.
#' - The *smoothness*, from the rough Matérn 1/2 to the Gaussian.
#'
#' `vignette("mathematics")` has the formulas.
#'
#' With no `kernel` and the automatic `metric`, terms may be added to it. The
#' fit's `kernel` is then a sum ([kernel_sums]), and [krr_components()] gives
#' the parameters of each term.
#'
#' - A second kernel with its own metric, for a response that varies on two
#'   scales.
#' - A linear trend, if the features are scaled and have no far values. This
#'   and the second scale are tried on at most 100 features.
#' - The L1 Laplace kernel on the ranks of 4 to 500 features. Like a forest, it
#'   suits steps and effects that add up, and ignores how far a value lies. It
#'   is rough, so the standard errors of slopes then cover the noise only; see
#'   [krr_effects()].
#' - Noise that equal rows share, if 5% of the rows (and 20) have a twin with
#'   the same features, and if that predicts single held-out rows better. A new
#'   row that equals an old one is then predicted close to its response, and a
#'   message of class `scrcd_message_copies` says so. The term acts like a group
#'   for each distinct row, so it widens confidence intervals. [sigma()] counts
#'   it, [krr_effects()] ignores it, and leave-one-out errors leave a row's
#'   twins in. It is not tried on a table, or a class, that was copied whole,
#'   and the weight of a row without replicates makes no twins.
#'
#' The levels of a large factor share one bandwidth. So do the coordinates of a
#' geometry, unless they predict clearly better as plain columns. To find that
#' out, or if a feature has a few far values, the first candidates are also
#' learned in the other coding that [krr_fit()] describes.
#'
#' A full metric mixes only the 60 features that matter most. With very many
#' features (over 30 in a small table, and over 200 in a large one), each is
#' first looked at alone. Those that are related to the response get a bandwidth
#' of their own, and the others share one.
#'
#' @section The average:
#' The data seldom single out one kernel. So with no `kernel` given, the result
#' is a weighted average of several fits, its *members*, on the scale of the
#' link. Its uncertainty includes their disagreement. `summary()` lists them.
#'
#' The heaviest member is the best candidate. The others are what single folds
#' learned of the candidates whose held-out predictions mix best. With at most
#' 250 distinct rows, or 600 for counts and events, they are instead drawn from
#' the posterior of those candidates' parameters, the noise among them.
#'
#' Each member costs a solve. By default there are at most 12 up to 250 rows, 6
#' up to 2,500, 3 up to 10,000 and 2 up to 50,000, and beyond that one. A sum
#' that you state, bar terms alone, a series with seasons and a model of
#' stations stay one fit.
#'
#' The fields `kernel`, `lambda` and `solution`, the default [coef()],
#' [krr_components()] and [logLik()] are those of the heaviest member. All else
#' describes the average, the coefficients of linear terms included.
#'
#' @section How:
#' The parameters are improved in small steps, each on a few blocks of nearby
#' rows, so the time hardly grows with the data. The steps raise the likelihood
#' of the blocks or, beyond 1,000 rows, may lower their leave-one-out error.
#'
#' Several candidates are learned in this way. Each changes one thing in the
#' best so far: the metric, the transform, the smoothness or a term. Beyond
#' 1,000 rows it may also change the loss, or the *thinning*: whether blocks
#' hold only nearest neighbours (`"fine"`), or rows at all distances
#' (`"scales"`).
#'
#' Candidates are scored on rows that the learning did not see. Below 2,500
#' rows, each fifth is held out in turn. Larger data take fewer turns, and from
#' 10,000 rows only one, of a fifth but at most 4,000. Rows of equal features
#' are held out together. The score is the root mean squared error, in standard
#' deviations of the response. For classes it also counts how narrowly each row
#' is classified. With two or three numeric features, it also counts how well
#' regions are filled in after all their rows are removed.
#'
#' A further term has to win by a standard error of the score plus 0.5%, and a
#' richer form by half as much. There are two exceptions. Below 10,000 rows the
#' L1 term need only win; for classes it stays unless it is clearly worse, since
#' it improves small probabilities. And where a feature was all but switched
#' off, the trend stays unless it does harm: without it, [krr_effects()] would
#' be sure that a weak slope is zero. A candidate that is far behind on the
#' first two fifths is dropped, and listed with its score there.
#'
#' [krr_fit()]'s own kernel competes too, unless `metric` or `transform` rules
#' it out; it is taken without learning if there are fewer than five distinct
#' rows. If a constant beats the winner, `lambda` is chosen and checked as in
#' [krr_fit()].
#'
#' The choice is random. [set.seed()] fixes it, on any number of threads.
#'
#' With `linear` terms, an `offset` or a `family`, a first fit uses
#' [krr_fit()]'s own kernel. Its linear terms and the offset are taken from the
#' response (for a family, from the working response of [glm()]), and the kernel
#' is learned on what is left. For a family, one more candidate then refines the
#' winner by an approximation of the held-out deviance. It is listed with the
#' loss `"deviance"`, and has to win as a richer form does. A family's `lambda`
#' is chosen as in [krr_fit()].
#'
#' @section Sums, seasons and groups:
#' Given a sum of kernels ([kernel_sums]), a kernel beside bar terms
#' ([krr_groups]) or bar terms alone, it learns every variance, bandwidth and
#' open period by maximum likelihood; see [krr_components()]. Each
#' variable gets its own bandwidth if `metric` asks for that or AIC favours it.
#' A full metric, for terms of up to ten numeric features, and the ranks are
#' used only if you ask for them.
#'
#' Beside bar terms with no kernel given, it first fits the Matérn 5/2 in that
#' way, to at most 600 rows. It then takes the groups' effects from the
#' response, and searches for the kernel of the other features as above. The
#' variances are estimated again with the winner, which is kept if its score is
#' better, and up to 600 rows clearly so. That score is for single held-out rows
#' and, from ten levels on, for whole new groups. To compare fits by [anova()],
#' give them a `kernel`.
#'
#' With no kernel given, it looks for seasons in the dates, times and time
#' differences; failing those, in the only feature, or in numbers that are
#' evenly spaced or in order. It takes the variable with the clearest. The times
#' may have gaps, or be missing. Days, weeks, months, quarters and years follow
#' the local calendar, unless elapsed time fits clearly better; see
#' [kernel_sums]. If it finds any, it fits a series on up to 1,000 of the rows:
#' a linear and a smooth trend, up to four seasons that may drift, a short
#' memory, a kernel of the other features, and any bar terms. The bars'
#' variances then come from all rows. The series is kept if it has the better
#' score, half of which is then for forecasts of the last tenths of the times.
#' The kernel of the other features is then searched for, as beside groups.
#'
#' If ten or more stations are each observed at ten or more times, it also tries
#' a product of a kernel of their place and one of the time, plus a level for
#' each station and a kernel of any other features. The place is a geometry, or
#' the numbers that are constant within a station. [krr_effects()] leaves the
#' levels out, and so does `re.form = NA` in [predict()].
#'
#' If rows repeat in groups that the formula does not name, and a new group
#' would be predicted much worse, a message of class `scrcd_message_groups` says
#' so.
#'
#' @section Long runs:
#' The default `tol` follows the noise: the solve stops when what is left moves
#' no prediction by more than about a thousandth of [sigma()]. The learning
#' takes at most half of `max_seconds`, and warns if that cuts it short. A
#' `checkpoint` holds the kernels as well as the iterates, and so does a result
#' or [last_solution()] that is passed as `x0`, so that the same call goes on
#' with the same members. A `callback` sees the solve of the heaviest. A
#' `cluster` computes the solves; the learning stays here.
#'
#' @inheritParams krr_fit
#' @param kernel `NULL` chooses among the Matérn kernels of `nu` 0.5, 1.5 and
#'   2.5 and the Gaussian. A kernel with a bandwidth, such as
#'   [kernel_matern()], fixes the family, and the learning starts from that
#'   bandwidth if it is given. Or a sum of kernels.
#' @param metric `"auto"`, or its form: `"isotropic"`, `"diagonal"` or
#'   `"full"`.
#' @param transform `"auto"` also tries to learn one. `"none"` does not, and
#'   `"ranks"` fixes it near the normal scores of the ranks.
#' @param members The most fits to average, a whole number; 1 gives one kernel.
#'   `NULL` takes as many as are cheap, or one if `kernel` is given.
#' @return A fit, as from [krr_fit()], with the class `scrcd_learn` in front.
#'   With `members = 1`, all that was learned is in its `kernel` and `lambda`,
#'   which give the same fit in [krr_fit()]. It has two more fields:
#'   \describe{
#'     \item{`relevance`}{A named number for each variable: how much shuffling
#'       it moves the predictions, through linear terms too. The unit is the
#'       standard deviation of the response or, with a `family`, one unit
#'       of the link. Beyond 100 variables it is approximated from the slopes.}
#'     \item{`candidates`}{A data frame of what was tried: `kernel`, `metric`,
#'       `transform`, `thinning`, `loss`, the `score`, the standard error `se`
#'       of its distance from the winner's, and which was `chosen`. Beside
#'       groups or seasons, only the rows with `sum` score the whole model.}
#'   }
#' @seealso [krr_learn_methods], to print and plot what was learned.
#' @examples
#' set.seed(1)
#' fit <- krr_learn(Ozone ~ ., airquality)
#' fit
#' fit$candidates
#' predict(fit, airquality[1:3, ], interval = "prediction")
#' @export
krr_learn <- function(x, ...) UseMethod("krr_learn", dispatch_object(x, ...))

#' @rdname krr_learn
#' @export
krr_learn.default <- function(x, y, kernel = NULL, weights = NULL,
                              metric = c(
                                "auto", "isotropic", "diagonal", "full"
                              ),
                              transform = c("auto", "none", "ranks"), ...,
                              method = "auto", scale = TRUE, intercept = TRUE,
                              na.action = getOption("na.action"),
                              linear = NULL, family = NULL, offset = NULL,
                              sigma = NULL, members = NULL,
                              neighbours = NULL, correlated = FALSE) {
  solver <- fit_solver(method, neighbours, kernel, ...)
  settings <- learning_settings(kernel, metric, transform, members)
  kernel <- kernel %||% kernel_matern()
  problem <- problem_from_xy(
    x, if (!missing(y)) y, weights, na.action, solver$control,
    new_model(kernel, scale, intercept, linear, family, offset, sigma)
  )
  has_tol <- "tol" %in% ...names()
  learned_fit(problem, settings, solver, has_tol, match.call(), correlated)
}

#' @rdname krr_learn
#' @export
krr_learn.formula <- function(formula, data = NULL, kernel = NULL,
                              weights = NULL,
                              metric = c(
                                "auto", "isotropic", "diagonal", "full"
                              ),
                              transform = c("auto", "none", "ranks"), ...,
                              method = "auto", scale = TRUE, intercept = TRUE,
                              subset, na.action = getOption("na.action"),
                              linear = NULL, family = NULL, offset = NULL,
                              sigma = NULL, members = NULL,
                              neighbours = NULL, correlated = FALSE) {
  solver <- fit_solver(method, neighbours, kernel, ...)
  settings <- learning_settings(kernel, metric, transform, members)
  kernel <- kernel %||% kernel_matern()
  problem <- problem_from_formula(
    formula, data, match.call(), na.action, solver$control,
    new_model(kernel, scale, intercept, linear, family, sigma = sigma)
  )
  has_tol <- "tol" %in% ...names()
  learned_fit(problem, settings, solver, has_tol, match.call(), correlated)
}

learning_settings <- function(kernel, metric, transform, members = NULL) {
  if (!is.null(kernel) && !has_bandwidth(check_kernel(kernel)) &&
    has_features(kernel) && !is_sum(kernel)) {
    abort(
      "argument", "The kernel ", format(kernel), " has no bandwidth to learn.",
      " Use `krr_fit()` or `krr_tune()`."
    )
  }
  list(
    kernel = kernel,
    metric = check_choice(
      metric, "metric", c("auto", "isotropic", "diagonal", "full")
    ),
    transform = check_choice(
      transform, "transform", c("auto", "none", "ranks")
    ),
    members = if (!is.null(members)) check_count(members, "members")
  )
}

learned_fit <- function(problem, settings, solver, has_tol, call,
                        correlated = FALSE) {
  if (check_correlated(correlated, problem)) {
    return(learned_correlated_fit(problem, settings, solver, has_tol, call))
  }
  fit_responses(problem, solver, function(problem, solver, columns) {
    learn_problem(problem, settings, solver, has_tol, call)
  })
}

learn_problem <- function(problem, settings, solver, has_tol, call) {
  if (!has_features(problem$kernel)) {
    return(fit_problem(problem, new_candidate(problem$kernel), solver, call))
  }
  learning <- learning_record(problem, settings)
  choice <- thinned_choice(problem, bound_settings(settings, problem), solver)
  if (choice$recoded && !is_recoded(problem$blueprint)) {
    problem <- recoded(problem)
  }
  if (isTRUE(choice[["is_ordinal"]])) problem <- as_ordinal(problem)
  if (!has_tol) solver$tol <- noise_tolerance(problem, choice$sigma)
  signal_unlike(choice[["sets"]])
  fit <- resumable_fit(problem, choice, solver, call)
  fit <- as_learned(fit, choice, learning, solver$control)
  note_equal_rows(fit)
  note_hidden_groups(fit, solver$control)
  fit
}

bound_settings <- function(settings, problem) {
  if (!is.null(settings$kernel[["units"]]) && !is_sum(problem$kernel)) {
    settings$kernel <- problem_kernel(problem, settings$kernel)
  }
  settings
}

# The fit, with what its `choice` tells of the learning.
as_learned <- function(fit, choice, learning, control) {
  fit$call[[1]] <- exported_name("krr_learn")
  fit$candidates <- choice$candidates
  fit$learning <- learning
  fit$optimism <- choice[["optimism"]]
  # A choice of version 3 or less has no count.
  fit$estimates$count <- choice[["count"]] %||% fit[["estimates"]]$count %||%
    recounted_parameters(fit)
  fit$relevance <- variable_relevance(smooth_fit(fit), control)
  `class<-`(fit, c("scrcd_learn", class(fit)))
}

# With `method = "nearest"`, of very many rows some are enough.
thinned_choice <- function(problem, settings, solver) {
  is_plain <- is_least_squares(new_response(problem)) && !is_sum(problem$kernel)
  count <- max(most_trial_rows, is_plain * most_learning_rows(ncol(problem$x)))
  some <- thinned_problem(problem, solver, count)
  if (!is.null(some[["thinned"]])) settings$members <- settings$members %||% 1
  resumable_choice(some, settings, solver)
}

# What krr_add() needs to learn again.
learning_record <- function(problem, settings) {
  if (!is.null(settings$kernel)) settings$kernel <- slim_kernel(settings$kernel)
  list(
    kernel = slim_kernel(problem$kernel), settings = settings,
    units = problem$variable_units
  )
}

# `sigma` is relative to each response's spread. What is left of the residual
# acts like more noise in the data, and a prediction averages that: the largest
# of them moves by up to ten times its typical size.
noise_tolerance <- function(problem, sigma) {
  if (!is_least_squares(new_response(problem))) {
    # In a small system, more digits take one more Newton step.
    sigma <- if (nrow(problem$x) > small_system_rows) 0.1 else 0
  }
  least <- if (interpolates(new_response(problem))) 1e-6 else 1e-7
  max(least, 1e-4 * min(sigma, 1))
}

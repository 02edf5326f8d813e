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
#' If you give no `kernel` or `metric`, it also adds terms where they predict
#' better: a second scale, a linear trend, a term for steps, or the seasons of a
#' series. The fit's `kernel` is then a [sum][kernel_sums], and
#' [krr_components()] describes each term.
#'
#' If you give a sum of kernels, or a kernel beside [bar terms][krr_groups], it
#' keeps that form, and estimates its variances, bandwidths and periods by
#' maximum likelihood. Do that for fits that you want to compare by [anova()].
#'
#' The learning is random. [set.seed()] fixes it, on any number of threads.
#' [krr_learning] says what is tried, and how the candidates are judged.
#'
#' @section The average:
#' The data seldom single out one kernel. So with no `kernel` given, the result
#' is a weighted average of several fits, its *members*. Its intervals include
#' their disagreement, and `summary()` lists them. Each member costs a solve, so
#' large data get fewer. `members = 1` keeps only the best.
#'
#' The fields `kernel`, `lambda` and `solution`, the default [coef()],
#' [krr_components()] and [logLik()] are those of the heaviest member. All else
#' describes the average, the coefficients of linear terms included.
#'
#' @section Messages:
#' Two messages say that the rows are not independent. One, of class
#' `scrcd_message_copies`, says that many rows have a twin with the same
#' features, and that a new twin will be predicted close to the old one. The
#' other, of class `scrcd_message_groups`, says that rows repeat in groups that
#' the formula does not name, and that a new group would be predicted much
#' worse.
#'
#' @section Long runs:
#' The solve stops when more work would move no prediction by more than about a
#' thousandth of [sigma()], unless you give `tol`. The learning takes at most
#' half of `max_seconds`, and warns if that cuts it short.
#'
#' To go on after a stop, repeat the call with the same `checkpoint`, or with
#' the result or [last_solution()] as `x0`. These hold the learned kernels too.
#' A `callback` sees the solve of the heaviest member. A `cluster` computes the
#' solves, but not the learning.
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
#' @seealso [krr_learn_methods], to print and plot what was learned, and
#'   [krr_cv()], to see how well it predicts.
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
  kept <- settings
  if (!is.null(kept$kernel)) kept$kernel <- slim_kernel(kept$kernel)
  problem <- with_recipe(problem, "krr_learn", list(
    settings = kept, has_tol = has_tol, correlated = correlated
  ), solver)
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
  choice <- thinned_choice(problem, bound_settings(settings, problem), solver)
  if (choice$recoded && !is_recoded(problem$blueprint)) {
    problem <- recoded(problem)
  }
  if (isTRUE(choice[["is_ordinal"]])) problem <- as_ordinal(problem)
  if (!has_tol) solver$tol <- noise_tolerance(problem, choice$sigma)
  signal_unlike(choice[["sets"]])
  fit <- resumable_fit(problem, choice, solver, call)
  fit <- as_learned(fit, choice, solver$control)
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
as_learned <- function(fit, choice, control) {
  fit$call[[1]] <- exported_name("krr_learn")
  fit$candidates <- choice$candidates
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

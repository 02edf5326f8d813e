#' Exact kernel ridge regression
#'
#' Fits a smooth function of any number of predictors, and is called like
#' [lm()]. The `kernel` says how alike two rows are, and `lambda` how much of
#' their scatter is noise: a larger one gives a smoother fit. Both have
#' defaults, but [krr_learn()] learns them, and usually predicts better.
#'
#' The function is `f(x) = mean + sum(alpha[i] k(x, x[i]))`, where `alpha`
#' solves `(K + lambda W^-1) alpha = y - mean`. `K` is the kernel between all
#' pairs of rows, and `W` holds the weights. The solution is exact to `tol`.
#' `K` is stored only if it fits in memory and that is faster, as for few rows
#' or hundreds of features. `vignette("mathematics")` explains the model.
#'
#' @section Features:
#' An unordered factor or a character column becomes one 0/1 column for each
#' level, which `scale` leaves alone. Ordered factors, dates, times and time
#' differences are used as numbers. Text that looks like numbers or dates, or
#' that differs in most rows, is an error that names the column. A bandwidth
#' refers to the features after coding and scaling, which are `fit$x`.
#'
#' Months and quarters of zoo and tsibble are the dates of their first days, and
#' lubridate's durations and periods are time differences. Classes that only
#' label or index their numbers pass, such as those of haven, units and `ts()`.
#' Any other class of a variable, a response or the weights is an error that
#' names it, since its bare numbers may mean something else.
#'
#' A factor of many levels is cheap. Beyond 100 levels the kernel compares the
#' labels directly, which gives the same fit as the 0/1 columns at the cost of
#' one feature. For that, the factor must be in no interaction, and the
#' bandwidth must be one number or `NULL`. `fit$x` then has the levels' numbers,
#' and [model.matrix()] makes the 0/1 columns.
#'
#' Ordinary scaling suits two kinds of data badly: a feature with a few far
#' values, such as a code of -9999, and a geometry with a height. If the
#' bandwidth is `NULL`, these get a second coding, which leaves the far values
#' out of the scale, and treats the coordinates as plain columns. It is taken if
#' it predicts held-out rows clearly better, and the fit's `kernel` remembers
#' it.
#'
#' The default bandwidth is a rule of thumb. If neighbouring rows turn out to
#' have nearly the same residuals, a message of class `scrcd_message_bandwidth`
#' says that it is far too wide.
#'
#' @section Classification:
#' Without a `family`, a factor response is coded as +1 for each class against
#' -1 for the rest, and all classes share one solve. Probabilities are
#' calibrated on leave-one-out scores. `family = krr_multinomial()` fits their
#' likelihood instead, and gives them intervals.
#'
#' @section Linear terms and offsets:
#' `linear` adds unpenalised terms, with an intercept, beside the kernel: this
#' is universal kriging, or the partially linear model. They are coded as in
#' [lm()], and take the place of the mean; see [krr_linear]. A variable may be
#' in both parts, and `.` does not leave it out of either. An offset is a term
#' with the known coefficient 1. If it and the response have units, it is
#' converted to those of the response.
#'
#' A geometry in `linear` gives a term for each coordinate. Longitude and
#' latitude give the three of the point in space, in metres, so that the trend
#' has no seam, and a height gives a fourth. Within a few kilometres the ground
#' is flat, and one of the three is `NA`.
#'
#' @section Counts, proportions, skew and outliers:
#' A `family` works as in [glm()]: the kernel's function is the linear
#' predictor. See [krr_families] for which to use. The default `lambda`
#' minimises an approximate leave-one-out deviance. Linear terms that separate
#' the responses give a warning.
#'
#' The fit minimises half the deviance plus the penalty
#' `lambda alpha' K alpha / 2`, which leaves the intercept free. It takes Newton
#' steps, and the history, a `callback` and a checkpoint have a row for each.
#' For `binomial()` and `poisson()` the optimum has
#' `weights * (y - fitted) = lambda alpha`, and `tol` is the relative error of
#' that.
#'
#' If counts vary clearly more than their family allows, or a few responses
#' dominate a least-squares fit, a message of class `scrcd_message_noise` names
#' a family that would suit them.
#'
#' @section Known noise:
#' `sigma` is the standard deviation of the noise at weight 1, if you know it.
#' For known variances, as in a meta-analysis, give `sigma = 1` and their
#' inverses as `weights`. `lambda` then sets the variance of the signal, and by
#' default maximises the likelihood, as do the variances of groups.
#'
#' `sigma = 0` is for a simulator: the fit passes through every row. `lambda` is
#' then as small as the solvers can bear, 1e-10 for up to 100 rows. Two rows
#' with the same predictors and different responses are an error, and a kernel
#' too smooth to reach the rows gives a warning.
#'
#' @section Tables of counts:
#' Whole-number `weights` count how often each row occurred. They give the same
#' scaling, default bandwidth, default `lambda` and predictions as the rows
#' repeated, and so do the two columns of a binomial response. Shares of such
#' counts serve too.
#'
#' If the response takes few values and the rows list them for each set of
#' features, as in a table, [sigma()] and the variances of groups are also those
#' of the repeated rows. Otherwise a weight is a precision, as in [lm()] and
#' lme4. [nobs()] and a family's dispersion always count rows, as in [glm()].
#'
#' @section The default `lambda`:
#' Each row is predicted from all the others, and the `lambda` with the least
#' such *leave-one-out* error is taken. Copies of a row are held out with it.
#' [krr_learning] describes the safeguards around that choice. Neither it nor
#' the default bandwidth depends on the random seed. [krr_tune()] also tunes the
#' bandwidth.
#'
#' @param x A matrix, a data frame or a vector of features, or a formula. With
#'   [kernel_precomputed()], the kernel matrix.
#' @param y The response: a numeric vector, a numeric matrix of
#'   [several][krr_responses], a factor, or [censored values][krr_censored].
#' @param formula A model formula. `- 1` means `intercept = FALSE`.
#' @param data A data frame with the formula's variables.
#' @param kernel A kernel such as [kernel_gaussian()].
#' @param lambda The ridge: a number of at least 0, or one for each response.
#'   `NULL` chooses it.
#' @param weights `NULL`, or a non-negative number for each row. As in [lm()],
#'   rows of weight zero get fitted values but have no influence.
#' @param method The solver, as in [psd_solve()]; or `"nearest"` for an
#'   approximate fit of very many rows, as in [krr_nearest].
#' @param neighbours `NULL`, or a number of at least 1: the rows that each
#'   prediction of `method = "nearest"` rests on. With another method it is as
#'   in [pcg_solve()].
#' @param scale `TRUE` or `FALSE`: standardise the features?
#' @param intercept `TRUE` or `FALSE`: estimate a mean? It is the weighted
#'   average of `y`. With `linear` terms, bar terms or a `family` it is an
#'   intercept, by generalised least squares.
#' @param ... Named arguments for [psd_solve()]: `tol`, `max_epochs`, `x0`,
#'   `control`, and the method's own, such as `rank`.
#' @param subset,na.action As in [lm()]. `na.action = na.pass` uses rows with
#'   missing predictors, and predicts missing responses; see [krr_missing].
#' @param linear `NULL`, or a one-sided formula of linear terms. With `x` and
#'   `y` it may also be a matrix or a data frame with a row for each of `x`.
#' @param family `NULL` for least squares, or any family as for [glm()]: an
#'   object, its function or its name. See [krr_families], also for
#'   [krr_negbin()], [krr_student()] and [krr_multinomial()]. A binomial
#'   response is a factor (whose first level is failure), proportions with the
#'   trials as `weights`, or two columns that count successes and failures.
#' @param offset `NULL`, or a number for each row, on the scale of the link.
#'   With a formula it is evaluated in `data`, and added to `offset()` terms.
#'   [krr_multinomial()] takes a column for each class.
#' @param sigma `NULL`, or the known standard deviation of the noise: one number
#'   of at least 0, for a numeric response without a `family`.
#' @param correlated `TRUE` or `FALSE`: may several responses inform each other?
#'   See [krr_responses].
#' @return A list of class `scrcd_krr`; see [predict.scrcd_krr()] and
#'   [krr_methods]. It is plain R data, of a size proportional to the data, that
#'   later releases open. Its public fields are
#'   \describe{
#'     \item{`lambda`, `kernel`}{As used, with the bandwidth filled in.}
#'     \item{`solution`}{The solver's [scrcd_solution].}
#'     \item{`x`}{The coded, scaled features of the rows that were used.}
#'     \item{`intercept`}{The mean that was subtracted from each response, or
#'       the intercept of the linear terms.}
#'     \item{`selection`}{If `lambda` was chosen, a data frame of each `lambda`
#'       tried and its leave-one-out `error`: the mean square or deviance.}
#'   }
#' @examples
#' fit <- krr_fit(mpg ~ wt + hp + factor(am), mtcars)
#' summary(fit)
#' predict(fit, data.frame(wt = 3, hp = 120, am = 1), interval = "prediction")
#'
#' flowers <- krr_fit(iris[1:4], iris$Species)
#' predict(flowers, iris[c(1, 71, 150), ], type = "prob")
#'
#' counts <- krr_fit(stations ~ lat + long, quakes[1:200, ],
#'   linear = ~mag, family = krr_negbin()
#' )
#' confint(counts)
#' @export
krr_fit <- function(x, ...) UseMethod("krr_fit", dispatch_object(x, ...))

# Lets `formula` be named and come in any place, as for lm().
dispatch_object <- function(x, ...) {
  place <- match("formula", ...names())
  if (!is.na(place)) {
    return(check_formula(...elt(place)))
  }
  if (missing(x)) abort("argument", "`x` is missing: give data or a formula.")
  x
}

check_formula <- function(formula) {
  if (!inherits(formula, "formula")) {
    abort_argument("formula", "a formula", formula)
  }
  formula
}

#' @rdname krr_fit
#' @export
krr_fit.default <- function(x, y, kernel = kernel_gaussian(), lambda = NULL,
                            weights = NULL,
                            method = c(
                              "auto", "scrcd", "pcg", "rcd", "cg", "direct",
                              "nearest"
                            ),
                            scale = TRUE, intercept = TRUE, ...,
                            na.action = getOption("na.action"),
                            linear = NULL, family = NULL, offset = NULL,
                            sigma = NULL, neighbours = NULL,
                            correlated = FALSE) {
  solver <- fit_solver(method, neighbours, kernel, ...)
  problem <- problem_from_xy(
    x, if (!missing(y)) y, weights, na.action, solver$control,
    new_model(kernel, scale, intercept, linear, family, offset, sigma)
  )
  default_fit(problem, lambda, solver, match.call(), correlated)
}

#' @rdname krr_fit
#' @export
krr_fit.formula <- function(formula, data = NULL, kernel = kernel_gaussian(),
                            lambda = NULL, weights = NULL,
                            method = c(
                              "auto", "scrcd", "pcg", "rcd", "cg", "direct",
                              "nearest"
                            ),
                            scale = TRUE, intercept = TRUE, ..., subset,
                            na.action = getOption("na.action"),
                            linear = NULL, family = NULL, offset = NULL,
                            sigma = NULL, neighbours = NULL,
                            correlated = FALSE) {
  solver <- fit_solver(method, neighbours, kernel, ...)
  problem <- problem_from_formula(
    formula, data, match.call(), na.action, solver$control,
    new_model(kernel, scale, intercept, linear, family, sigma = sigma)
  )
  default_fit(problem, lambda, solver, match.call(), correlated)
}

default_fit <- function(problem, lambda, solver, call, correlated = FALSE) {
  arguments <- list(lambda = lambda, correlated = correlated)
  problem <- with_recipe(problem, "krr_fit", arguments, solver)
  if (check_correlated(correlated, problem, lambda)) {
    return(stated_correlated_fit(problem, solver, call))
  }
  check_lambda_with_sigma(lambda, problem)
  lambdas <- response_lambdas(lambda, problem)
  fit_responses(problem, solver, lambdas, use = function(own, solver, columns) {
    stated_fit(own, lambdas[columns[1]] %||% lambda, solver, call)
  })
}

# NULL unless `lambda` has one for each of several responses.
response_lambdas <- function(lambda, problem) {
  if (has_several_responses(problem) && length(lambda) == ncol(problem$y)) {
    labels <- response_names(problem$y)
    if (setequal(names(lambda), labels)) lambda <- lambda[labels]
    unname(vapply(lambda, check_number, double(1), "lambda"))
  }
}

stated_fit <- function(problem, lambda, solver, call) {
  problem <- better_coding(problem, solver$control)
  some <- thinned_problem(problem, solver, most_trial_rows)
  candidate <- stated_candidate(some, lambda, solver$control)
  fit <- fit_problem(problem, candidate, solver, call)
  note_fine_structure(with_rough_scores(fit), candidate$kernel, solver$control)
  fit
}

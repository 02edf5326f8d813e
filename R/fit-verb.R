#' Exact kernel ridge regression
#'
#' Fits `f(x) = mean + sum(alpha[i] k(x, x[i]))` by solving
#' `(K + lambda W^-1) alpha = y - mean`, where `W` holds the weights. The
#' solution is exact to `tol`, and for large data `K` is never stored.
#'
#' @section Features:
#' An unordered factor or a character column becomes one 0/1 column for each
#' level, which `scale` leaves alone. Ordered factors, dates, times and time
#' differences are used as numbers. Text that looks like numbers or dates, or
#' that differs in most rows, is an error that names the column. A bandwidth
#' refers to the features after coding and scaling, which are `fit$x`.
#'
#' A factor of over 100 levels costs as much as one feature, since the kernels
#' that have a bandwidth get the same distances by comparing its levels. That
#' needs the factor to be in no interaction, and the bandwidth to be one number
#' or left open. Where the 0/1 columns of such factors would hold over ten
#' million numbers (a hundred million if none has over 500 levels), `fit$x` has
#' the levels' numbers instead, and the fit's `kernel` reads them as such.
#'
#' Where the bandwidth is left open, a second coding is tried if the data call
#' for it, and taken if it predicts held-out rows clearly better. It scales each
#' feature without its few far values, such as a code of -9999, and takes the
#' coordinates of a geometry with a height as plain columns. The fit's `kernel`
#' remembers that coding.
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
#' With a `family` (see [krr_families]), the fit minimises half the deviance
#' plus `lambda alpha' K alpha / 2`, by Newton steps that are halved until they
#' go downhill. The intercept is estimated and not penalised. For `binomial()`
#' and `poisson()`, `weights * (y - fitted) = lambda alpha` at the optimum, and
#' `tol` is the relative error of that. The default `lambda` minimises an
#' approximate leave-one-out deviance. The history, a `callback` and a
#' checkpoint have a row for each step. Linear terms that separate the
#' responses give a warning.
#'
#' If counts vary clearly more than their family allows, or a few responses
#' dominate a least-squares fit, a message of class `scrcd_message_noise` names
#' a family that would suit them.
#'
#' @section The default `lambda`:
#' It minimises the leave-one-out error over quarter powers of ten. Below 0.01,
#' each further power of ten must lower that error by a share of
#' `0.4 / sqrt(n)`, which guards small samples against chance minima. The error
#' is exact up to 2,000 rows. For more rows the kernel is replaced by a low-rank
#' factor plus its exact remainder among near neighbours, which keeps the choice
#' good where the spectrum decays slowly. Neither this nor the default bandwidth
#' depends on the random seed. [krr_tune()] also tunes the bandwidth.
#'
#' That choice gets second opinions, from the flat model and the likelihood.
#' Where the likelihood favours a much larger `lambda`, that is taken unless
#' real refits show it to be worse. This guards against rare events, and against
#' kernel matrices that were centred or freed of covariates, whose rows give
#' each other away. A held-out row is held out of the mean too. In the error, no
#' row counts more than `sqrt(n)` times the mean weight.
#'
#' Several responses share the kernel and `lambda`. If one of them would be
#' fitted clearly better alone, a message of class `scrcd_message_responses`
#' says so, in all three verbs.
#'
#' Copies, which are rows with the same features and response, are held out
#' together: two copies act as one row of weight 2. Replicates with different
#' responses are held out one by one, and so are ties among them that chance
#' explains, as with a rounded or a discrete response.
#'
#' @param x A matrix, a data frame or a vector of features, or a formula. With
#'   [kernel_precomputed()], the kernel matrix.
#' @param y The response: a numeric vector, a numeric matrix of several, or a
#'   factor.
#' @param formula A model formula. `- 1` means `intercept = FALSE`.
#' @param data A data frame with the formula's variables.
#' @param kernel A kernel such as [kernel_gaussian()].
#' @param lambda The ridge, a number of at least 0; `NULL` chooses it.
#' @param weights `NULL`, or a non-negative number for each row. As in [lm()],
#'   rows of weight zero get fitted values but have no influence.
#' @param method The solver, as in [psd_solve()].
#' @param scale `TRUE` or `FALSE`: standardise the features?
#' @param intercept `TRUE` or `FALSE`: subtract the (weighted) mean of `y`?
#' @param ... Named arguments for [psd_solve()]: `tol`, `max_epochs`, `x0`,
#'   `control`, and the method's own, such as `rank`.
#' @param subset,na.action As in [lm()]. `na.action = na.pass` uses rows with
#'   missing predictors; see [krr_missing].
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
                              "auto", "scrcd", "pcg", "rcd", "cg", "direct"
                            ),
                            scale = TRUE, intercept = TRUE, ...,
                            na.action = getOption("na.action"),
                            linear = NULL, family = NULL, offset = NULL) {
  solver <- solver_arguments(method, ...)
  problem <- problem_from_xy(
    x, if (!missing(y)) y, weights, na.action, solver$control,
    new_model(kernel, scale, intercept, linear, family, offset)
  )
  default_fit(problem, lambda, solver, match.call())
}

#' @rdname krr_fit
#' @export
krr_fit.formula <- function(formula, data = NULL, kernel = kernel_gaussian(),
                            lambda = NULL, weights = NULL,
                            method = c(
                              "auto", "scrcd", "pcg", "rcd", "cg", "direct"
                            ),
                            scale = TRUE, intercept = TRUE, ..., subset,
                            na.action = getOption("na.action"),
                            linear = NULL, family = NULL, offset = NULL) {
  solver <- solver_arguments(method, ...)
  problem <- problem_from_formula(
    formula, data, match.call(), na.action, solver$control,
    new_model(kernel, scale, intercept, linear, family)
  )
  default_fit(problem, lambda, solver, match.call())
}

default_fit <- function(problem, lambda, solver, call) {
  problem <- better_coding(problem, solver$control)
  problem <- with_bar_variances(problem, lambda, solver$control)
  lambda <- lambda %||% problem$estimates$lambda
  fit <- fit_problem(problem, problem$kernel, lambda, solver, call)
  with_dummies(note_fine_structure(fit, problem$kernel, solver$control))
}

fit_problem <- function(problem, kernel, lambda, solver, call) {
  kernel <- problem_kernel(problem, kernel)
  fit <- fit_bound(problem, kernel, lambda, solver, call)
  note_wrong_noise(fit, solver$control)
  fit
}

# With a `kernel` that is bound to the problem's features.
fit_bound <- function(problem, kernel, lambda, solver, call) {
  if (is_restricted(kernel) && is.null(problem[["design"]])) {
    problem$design <- intercept_design(NROW(problem$y), problem$has_intercept)
  }
  obs <- check_rows_left(new_observations(problem))
  chosen <- problem[["chosen"]] %||%
    held_out_choices(obs, kernel, lambda, solver$control)
  problem <- with_estimated_family(problem, chosen)
  obs$response <- new_response(problem)
  note_unlike_responses(chosen[["unlike"]], problem$y)
  is_cut_short <- length(c(chosen, problem[["estimates"]])) &&
    is_out_of_time(solver$control)
  # The next run will choose otherwise, and so pose another problem.
  if (is_cut_short) solver$control$checkpoint <- NULL
  lambda <- check_number(lambda %||% chosen$lambda, "lambda")
  calibration <- response_method(obs$response, "calibrate")(obs, function() {
    chosen %||% hold_out(obs, kernel, lambda, solver$control)
  })
  solve <- response_method(obs$response, "solve")
  solver$token <- new_token()
  found <- solve(obs, kernel, lambda, solver, chosen$eta)
  if (is_cut_short && found$solution$converged) {
    warn(
      "not_converged", "`max_seconds` cut the choice of ",
      backticked(c("lambda", open_parameters(obs$response))), " short."
    )
  }
  if (!is_cut_short) warn_if_unsettled(chosen)
  if (obs$has_intercept && !is_centred(obs)) {
    found$means[] <- found$linear$coefficients[1, ]
    names(found$means) <- colnames(obs$y)
  }
  fit <- new_fit(problem, call, list(
    coefficients = drop_single(found$alpha, colnames(obs$y)), lambda = lambda,
    kernel = kernel, intercept = found$means, solution = found$solution,
    selection = chosen$selection, signal_sd = found$signal_sd,
    calibration = calibration, token = solver$token
  ))
  if (!is.null(fit[["design"]])) fit$linear <- found$linear
  fit$estimates <- problem[["estimates"]][kept_estimates]
  fit$working_weights <- found$working_weights
  if (!is.null(found$scores)) fit$scores <- all_scores(fit, found$scores)
  fit
}

# From hold_out(), if `lambda` or a parameter of the family is left to the data.
held_out_choices <- function(obs, kernel, lambda, control) {
  if (is.null(lambda)) {
    hold_out(obs, kernel, NULL, control)
  } else if (length(open_parameters(obs$response))) {
    hold_out(obs, kernel, check_number(lambda, "lambda", TRUE), control)
  }
}

# What update() can call, whether or not the package is attached.
exported_name <- function(name) {
  name <- as.name(name)
  if ("package:scrcd" %in% search()) name else call("::", quote(scrcd), name)
}

new_fit <- function(problem, call, fields) {
  call[[1]] <- exported_name("krr_fit")
  call <- slim_call(call, problem[["terms"]])
  fields$kernel <- slim_kernel(fields$kernel)
  kept <- c(
    "x", "y", "weights", "used", "data", "blueprint", "terms", "na.action",
    "family", "trials", "failure", "parts", "design", "offset", "has_intercept",
    "bars", "traits"
  )
  problem <- problem[intersect(kept, names(problem))]
  new_stored(c(fields, problem, list(call = call)), "scrcd_krr")
}

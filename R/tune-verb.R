#' Tune kernel ridge regression by cross-validation
#'
#' Cross-validates every pair of `lambda` and `bandwidth`, and refits the best
#' on all rows. The values of `lambda` share their work, so trying more of them
#' costs little.
#'
#' The error is the weighted mean squared error on the held-out rows. For a
#' factor it is that of the scores, and with a `family` it is the mean deviance.
#' Responses that share a solve each count relative to their own variance.
#'
#' The features are coded and scaled once; the mean or the linear terms are
#' fitted within each fold. The folds are solved to a residual of 1e-4, unless
#' `tol` is given. If a precomputed kernel was rounded, a tiny `lambda` may
#' leave its system without a solution. That value is passed over, and its error
#' is `NA`.
#'
#' With [krr_negbin()] or [krr_student()], all folds share the `theta`, or the
#' `scale` and `df`, of a first fit. If the best setting gives much other ones,
#' the search is run once more with those.
#'
#' Where the package chooses the values to try, and the best is the smallest or
#' the largest, it tries more beyond that, until the error rises or is flat. If
#' it chose the values of `lambda`, the best gets the safeguards that
#' [krr_learning] describes, and may give way to another. With `sigma`, the
#' folds choose only the bandwidth, and the likelihood then chooses `lambda`.
#'
#' @inheritParams krr_fit
#' @param method The solver, as in [psd_solve()].
#' @param lambda Positive numbers to try. `NULL` starts with ten, from 1e-7 to
#'   about 3e-3 times the trace of the kernel matrix (with a `family`, from
#'   1e-5, and weighted by the responses' variance).
#' @param bandwidth Positive numbers to try. `NULL` keeps the kernel's own if it
#'   has one. Else it starts at 4 times the default, and halves that down to the
#'   distance between neighbouring rows. Numbers with units are converted as
#'   in [kernel_gaussian()], and `tuning` shows them as they were given.
#' @param folds The number of random folds, a vector with each row's fold, or a
#'   formula for five folds of groups, times or places; see [krr_cv()].
#' @param ... For `krr_tune()`, named arguments for [psd_solve()]. For `plot()`,
#'   graphical parameters.
#' @return The best fit, as from [krr_fit()], with the class `scrcd_tune` in
#'   front and the field `tuning`: a data frame of `bandwidth`, `lambda`,
#'   `error` and its standard error `se` across folds. `plot()` draws the error
#'   curves; given `which`, it draws those panels of [plot.scrcd_krr()] instead.
#' @examples
#' set.seed(1)
#' tuned <- krr_tune(stations ~ ., quakes[1:300, ], bandwidth = c(2, 4, 8))
#' tuned
#' plot(tuned)
#' predict(tuned, quakes[301:303, ])
#' @order 1
#' @export
krr_tune <- function(x, ...) UseMethod("krr_tune", dispatch_object(x, ...))

#' @rdname krr_tune
#' @order 2
#' @export
krr_tune.default <- function(x, y, kernel = kernel_gaussian(), lambda = NULL,
                             bandwidth = NULL, folds = 5, weights = NULL,
                             method = "auto", scale = TRUE, intercept = TRUE,
                             ..., na.action = getOption("na.action"),
                             linear = NULL, family = NULL, offset = NULL,
                             sigma = NULL) {
  solver <- solver_arguments(method, ...)
  problem <- problem_from_xy(
    x, if (!missing(y)) y, weights, na.action, solver$control,
    new_model(kernel, scale, intercept, linear, family, offset, sigma)
  )
  folds <- tuning_folds(folds, problem, x)
  tuned_fit(problem, lambda, bandwidth, folds, solver, match.call())
}

#' @rdname krr_tune
#' @order 3
#' @export
krr_tune.formula <- function(formula, data = NULL, kernel = kernel_gaussian(),
                             lambda = NULL, bandwidth = NULL, folds = 5,
                             weights = NULL, method = "auto", scale = TRUE,
                             intercept = TRUE, ..., subset,
                             na.action = getOption("na.action"),
                             linear = NULL, family = NULL, offset = NULL,
                             sigma = NULL) {
  solver <- solver_arguments(method, ...)
  problem <- problem_from_formula(
    formula, data, match.call(), na.action, solver$control,
    new_model(kernel, scale, intercept, linear, family, sigma = sigma)
  )
  folds <- tuning_folds(folds, problem, data)
  tuned_fit(problem, lambda, bandwidth, folds, solver, match.call())
}

tuning_folds <- function(folds, problem, data) {
  named_folds(folds, problem$rows, problem$size, 5, function(formula) {
    fold_variables(formula, data)
  }, problem$blueprint)
}

tuned_fit <- function(problem, lambda, bandwidth, folds, solver, call) {
  arguments <- list(lambda = lambda, bandwidth = bandwidth, folds = folds)
  problem <- with_recipe(problem, "krr_tune", arguments, solver)
  fit_responses(problem, solver, function(problem, solver, columns) {
    tune_problem(problem, lambda, bandwidth, folds, solver, call)
  })
}

tune_problem <- function(problem, lambda, bandwidth, folds, solver, call) {
  check_lambda_with_sigma(lambda, problem)
  if (is.null(bandwidth)) {
    problem <- better_coding(problem, solver$control)
  }
  given <- problem$kernel
  open <- problem$kernel <- started_kernel(problem)
  fitted <- stated_candidate(problem, NULL, solver$control)$kernel
  fitted <- problem_kernel(problem, fitted)
  problem <- with_family_at(problem, fitted, NULL, solver$control)
  obs <- check_rows_left(new_observations(problem))
  lambda <- lambda_for_sigma(obs, fitted, lambda)
  # A known noise leaves the last word on lambda to the likelihood.
  is_left <- is.null(lambda) && !is.null(problem[["sigma"]])
  grid <- list(
    bandwidth = bandwidth_axis(given, fitted, bandwidth, problem$x),
    lambda = lambda_axis(fitted, lambda, held_out_cells(obs, fitted))
  )
  kernel_at <- function(bandwidth, kernel = fitted) {
    if (is.na(bandwidth)) {
      return(kernel)
    }
    bandwidth <- with_units(bandwidth, grid$bandwidth[["units"]])
    problem_kernel(problem, with_tuned_bandwidth(kernel, bandwidth))
  }
  folds <- assign_folds(folds, problem)
  folds$obs$judged_w <- judged_weights(folds$obs, fitted, solver$control)
  share <- row_shares(folds$obs)
  shares <- vapply(folds$tasks, function(task) sum(share[task$rows]), double(1))
  fold_solver <- solver
  fold_solver$x0 <- NULL
  fold_solver$checkpoint <- NULL
  if (!"tol" %in% names(call)) fold_solver$tol <- 1e-4

  evaluate <- function(bandwidth, lambda) {
    errors <- cross_validate(
      problem, kernel_at(bandwidth), lambda, folds, fold_solver
    )
    data.frame(
      bandwidth = bandwidth, lambda = lambda,
      error = drop(errors %*% shares) / sum(shares),
      se = apply(errors, 1, stats::sd) / sqrt(length(shares))
    )
  }
  tuning <- search_grid(grid, solver$control, evaluate)
  best <- tuning[which.min(tuning$error), ]
  if (nrow(best) && length(open_parameters(obs$response))) {
    # A poor first kernel takes the signal for noise.
    problem <- with_family_at(
      problem, kernel_at(best$bandwidth), best$lambda, solver$control
    )
    if (has_other_noise(obs, problem$family, solver$control)) {
      tuning <- search_grid(grid, solver$control, evaluate)
    }
  }
  safer <- if (is.null(lambda) && !is_left) {
    safer_setting(tuning, problem, kernel_at, evaluate, solver$control)
  }
  fit <- fit_best(tuning, safer, function(bandwidth, lambda) {
    # The variances of bar terms follow the bandwidth and lambda.
    problem$kernel <- kernel_at(bandwidth, open)
    candidate <- stated_candidate(problem, if (!is_left) lambda, solver$control)
    fit_problem(problem, candidate, solver, call)
  })
  fit$call[[1]] <- exported_name("krr_tune")
  class(fit) <- c("scrcd_tune", class(fit))
  fit
}

# Errors compare only at the same parameters of a family, so the folds share
# those of one fit.
with_family_at <- function(problem, kernel, lambda, control) {
  if (!length(open_parameters(problem[["family"]]))) {
    return(problem)
  }
  obs <- check_rows_left(new_observations(problem))
  with_estimated_family(problem, hold_out(obs, kernel, lambda, control))
}

# Does the `family` give the rows a much other variance than `obs` had?
has_other_noise <- function(obs, family, control) {
  variance <- response_method(obs$response, "typical_variance")
  !is_out_of_time(control) &&
    abs(log(variance(family, obs$y) / variance(obs$response, obs$y))) > log(1.5)
}

# The least of many errors may be chance. This is the row of the table that the
# second opinions put in its place, or NULL.
safer_setting <- function(tuning, problem, kernel_at, evaluate, control) {
  best <- tuning[which.min(tuning$error), ]
  if (nrow(best) == 0 || is_out_of_time(control)) {
    return(NULL)
  }
  checked <- checked_lambda(
    new_observations(problem), kernel_at(best$bandwidth), best$lambda, control
  )
  signal_unlike(checked$unlike)
  if (checked$lambda != best$lambda) {
    evaluate(best$bandwidth, signif(checked$lambda, 2))
  }
}

# A lambda may be large enough for a rounded kernel in each fold, but not on all
# rows. The next best then takes its place.
fit_best <- function(tuning, safer, fit_at) {
  if (!is.null(safer)) {
    fit <- fit_at(safer$bandwidth, safer$lambda)
    tuning <- rbind(tuning, safer)
    fit$tuning <- sorted_settings(tuning[!duplicated(tuning[1:2]), ])
    return(fit)
  }
  repeat {
    # What `max_seconds` left untried is NA; the fit then warns.
    best <- c(which.min(tuning$error), ceiling(nrow(tuning) / 2))[1]
    fit <- tryCatch(
      fit_at(tuning$bandwidth[best], tuning$lambda[best]),
      scrcd_error_indefinite = identity
    )
    if (!inherits(fit, "error")) break
    tuning[tuning$lambda <= tuning$lambda[best], c("error", "se")] <- NA
    if (all(is.na(tuning$error))) stop(fit)
  }
  fit$tuning <- tuning
  fit
}

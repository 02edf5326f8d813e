#' Fits in the package emmeans
#'
#' `emmeans()`, `contrast()`, `emtrends()` and their relatives take a result of
#' [krr_learn()], [krr_fit()] or [krr_tune()], with no setting up. The standard
#' errors come from the joint posterior of the whole fit at the points of the
#' reference grid, kernel part included. Tests and intervals are normal ones.
#'
#' emmeans sets each other number to its mean. A kernel fit is not linear, so
#' that differs from an average over the data, which [krr_effects()] gives.
#'
#' With a `family`, results are on the scale of the link unless you ask for
#' `type = "response"`. [krr_multinomial()] gives the probability of each class,
#' and classes that were fitted without a family are refused. Several responses
#' are the levels of `rep.meas`.
#'
#' As for lme4's models, results are for the population: terms of the kernel
#' that involve a group are left out. So is noise that equal rows share.
#'
#' A slope has no finite variance under a rough kernel, such as Matérn 1/2, so
#' `emtrends()` then gives very large errors. Each point of the grid takes one
#' solve.
#'
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' fit <- krr_fit(mpg ~ wt + factor(cyl), mtcars)
#' means <- emmeans::emmeans(fit, "cyl")
#' means
#' pairs(means)
#' @name krr_emmeans
NULL

#' @rawNamespace S3method(emmeans::recover_data, scrcd_krr, recover_data_krr)
recover_data_krr <- function(object, data = NULL, ...) {
  fit <- check_fit(object)
  if (!has_features(fit$kernel) || length(geometry_inputs(fit$blueprint))) {
    return("A precomputed kernel or a geometry has no reference grid.")
  }
  summands <- Filter(Negate(is_group_call), model_summands(fit))
  response <- fit[["terms"]][[2]] %||% as.name(response_label(fit))
  formula <- stats::as.formula(
    call("~", response, sum_of(c(unname(summands), 1))), asNamespace("stats")
  )
  emmeans::recover_data(
    call("krr_fit", formula), stats::delete.response(stats::terms(formula)),
    NULL,
    data = data %||% get_data_krr(fit), ...
  )
}

# The coefficients are the function's values on the grid. emtrends() takes
# differences within one grid, so they serve it too.
#' @rawNamespace S3method(emmeans::emm_basis, scrcd_krr, emm_basis_krr)
emm_basis_krr <- function(object, trms, xlev, grid, ...) {
  fit <- check_fit(object)
  if (!has_posterior(fit)) {
    abort(
      "argument", "emmeans needs classes to be fitted with ",
      "`family = krr_multinomial()` or `binomial()`."
    )
  }
  control <- start_clock(solver_control())
  at <- population_at(fit, grid, control)
  found <- if (is_coupled_fit(fit)) class_basis else score_basis
  basis <- found(fit, at, control)
  c(basis, list(
    X = diag(length(basis$bhat)), nbasis = matrix(NA),
    dffun = function(k, dfargs) Inf, dfargs = list()
  ))
}

# As locate(), with the `kernel` and the `scores` of the population. emmeans
# adds the offset itself.
population_at <- function(fit, grid, control) {
  for (name in setdiff(group_inputs(fit), names(grid))) {
    grid[[name]] <- rep(used_data(fit)[[name]][1], nrow(grid))
  }
  if (!fit$blueprint$by_name) grid <- grid[names(fit$data)]
  offset <- if (!is.null(fit[["parts"]]$offset)) {
    drop(matrix(0, nrow(grid), NCOL(fit$offset)))
  }
  at <- locate(fit, grid, list(offset = offset), control, is_joint = TRUE)
  posterior <- at$posterior
  at$kernel <- population_kernel(posterior$kernel)
  own <- if (is.null(at$kernel)) {
    0 * at$scores
  } else {
    kernel_cross(at$kernel, at$points$x, posterior$x, posterior$alpha, control)
  }
  at$scores <- shift_columns(own, posterior$intercept) +
    trend_scores(posterior, at$points)
  at
}

# NULL if every term involves a group.
population_kernel <- function(kernel) {
  if (!is_sum(kernel)) {
    return(kernel)
  }
  is_code <- vapply(kernel$factors, has_codes, NA)
  kept <- which(!vapply(kernel$terms, function(term) {
    any(is_code[term$factors])
  }, NA))
  if (length(kept)) sum_of_terms(kernel, kept)
}

score_basis <- function(fit, at, control) {
  misc <- list()
  if (!is.null(fit[["family"]])) {
    misc <- emmeans::.std.link.labels(fit$family, misc)
  }
  if (ncol(at$scores) > 1) {
    misc$ylevs <- list(rep.meas = response_names(as.matrix(fit$coefficients)))
  }
  # Otherwise emmeans asks sigma(), and some versions fail if it is given here.
  if (!estimates_noise(at$posterior$response)) misc$sigma <- NA
  covariance <-
    point_covariance(at$posterior, at$points, control, at[["kernel"]])
  list(
    bhat = c(at$scores), V = kronecker(signal_covariance(fit), covariance),
    misc = misc
  )
}

# A probability moves with this mix of the scores.
class_basis <- function(fit, at, control) {
  if (!is.null(fit[["parts"]]$offset)) {
    abort("argument", "emmeans cannot add an offset to the scores of classes.")
  }
  shares <- softmax(at$scores)
  covariance <- over_scores(
    at$posterior, at$points, control, function(lifted, points) {
      kernel <- if (!is.null(at[["kernel"]])) seen_by(lifted, at$kernel)
      point_covariance(lifted, points, control, kernel)
    },
    function(k) shares[, k] * ((col(shares) == k) - shares)
  )
  classes <- stats::setNames(list(levels(fit$y)), response_label(fit))
  list(
    bhat = c(shares), V = fit$signal_sd^2 * covariance,
    misc = list(ylevs = classes)
  )
}

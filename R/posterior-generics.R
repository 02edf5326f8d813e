# The Gaussian-process posterior of a fit, as the methods of a fit see it. It
# has the fit's observations, its `kind`, and
#   kernel, lambda, working_weights  its system, K + lambda / working_weights
#   alpha, intercept, linear         its mean; see linear_estimates()
#   signal_sd, solver_rank           of each response; and of the fit's solve
#   token                            see posterior-store.R
# A kind is a list `<kind>_posterior_methods`, as in fit-exact-posterior.R.

fit_posterior <- function(fit) {
  obs <- new_observations(fit)
  alpha <- as.matrix(fit$coefficients)
  none <- matrix(0, 0, 0)
  c(obs, fit[c("kernel", "lambda", "intercept", "signal_sd")], list(
    kind = "exact", alpha = alpha,
    working_weights = fit[["working_weights"]] %||% obs$w,
    solver_rank = max(0, fit$solution$stages$rank), token = fit[["token"]],
    linear = fit[["linear"]] %||% list(
      coefficients = alpha[0, , drop = FALSE], S = obs$design, map = none,
      covariance = none
    )
  ))
}

posterior_generic <- function(name) {
  function(posterior, ...) {
    method_of("posterior", posterior$kind, name)(posterior, ...)
  }
}

# Below, `points` have features `x`, a `design` and an `offset`. A `kernel` is
# the whole one by default, or some of its terms, or NULL for none. Variances
# are in units of the signal's. Coupled classes have the rows of each score in
# turn, or of the mix of the scores that `mixes(class)` gives for each point.

# (points, control, kernel): the scores, or NA where a point is incomplete.
posterior_mean <- posterior_generic("mean")
# (points, method, control, kernel, mixes): each point's `variance`, and the
# measured `error` of an approximation.
posterior_variance <- posterior_generic("variance")
# (functionals, control): of linear functionals; see posterior-functionals.R.
posterior_covariance <- posterior_generic("covariance")
# (points, part, count, control): a factor of the points' covariance, from
# `count` draws unless that is NULL; see posterior-factor.R.
posterior_factor <- posterior_generic("factor")
# (points, count, control): draws of the function less its mean.
posterior_draws <- posterior_generic("draws")
# (control, exact_rows): as hold_out(), with each row's copies held out too.
posterior_held_out <- posterior_generic("held_out")
# (): each row's 1 - h as `unexplained`, and its `precision` given the others.
posterior_leverage <- posterior_generic("leverage")
# (method, probes, control): the `value` and `error` of its system's logarithm.
posterior_determinant <- posterior_generic("determinant")
# (control): itself, with the work done that several variances would repeat.
prepared_posterior <- posterior_generic("prepared")

# What the linear terms, but for the intercept, and the offset add to a score.
trend_scores <- function(posterior, points) {
  slopes <- posterior$linear$coefficients
  slopes[is.na(slopes) | seq_len(nrow(slopes)) <= posterior$has_intercept] <- 0
  points$offset + unname(points$design %*% slopes)
}

# One a row. For classes, that of the row's own class against all others.
row_working_weights <- function(posterior) {
  weights <- posterior$working_weights
  if (is.matrix(weights)) own_class(posterior$y, weights)$weight else weights
}

posterior_sigma <- function(posterior) {
  sigma <- sqrt(posterior$lambda) * posterior$signal_sd
  stats::setNames(sigma, if (length(sigma) > 1) posterior$response$labels)
}

# A column for each response, from one variance for all or from one for each.
score_errors <- function(posterior, variance) {
  errors <- outer(sqrt(c(variance)), posterior$signal_sd)
  matrix(errors, ncol = ncol(posterior$alpha))
}

# On the scale of the link. `max_seconds` may have left no time to store them.
fit_scores <- function(fit) {
  fit[["scores"]] %||% posterior_mean(fit_posterior(fit), training_points(fit))
}

# The Gaussian-process posterior of a fit, as the methods of a fit see it. It
# has the fit's observations, its `kind`, and
#   kernel, lambda, working_weights  its system, K + lambda / working_weights
#   alpha, intercept, linear         its mean; see linear_estimates()
#   signal_sd, noise_sd              of each response
#   own_share                        of the noise's variance, what the other
#                                    responses of a row say nothing of
#   df                               of Student's limits
#   solver_rank                      of the fit's solve
#   token, slot                      see posterior-store.R
# A kind is a list `<kind>_posterior_methods`, as in fit-exact-posterior.R.

fit_posterior <- function(fit) {
  stopifnot(!has_subfits(fit))
  kind <- if (is_nearest(fit)) "nearest" else "exact"
  if (is_correlated(fit)) kind <- "correlated"
  if (is_average(fit)) kind <- "averaged"
  method_of("posterior", kind, "new")(fit)
}

posterior_generic <- function(name) {
  function(posterior, ...) {
    method_of("posterior", posterior$kind, name)(posterior, ...)
  }
}

# Below, `points` have features `x`, a `design` and an `offset`, and maybe a
# `constant` of 0 that leaves the intercept out. A `part` is a function that
# picks some terms of a kernel, or NULL for none; by default it takes them all.
# Results have a column for each response or class. For coupled classes, that
# may be the mix of the scores that `mixes(class)` gives for each point.

# (points, control, part): the scores, or NA where a point is incomplete.
posterior_mean <- posterior_generic("mean")
# (points, method, control, part, mixes): their standard deviations `sd`, and
# the measured `error` of an approximation.
posterior_variance <- posterior_generic("variance")
# (functionals, control): of linear functionals; see posterior-functionals.R.
posterior_covariance <- posterior_generic("covariance")
# (points, parts, count, control): a factor of the covariance of the scores,
# from `count` draws unless that is NULL; see posterior-factor.R.
posterior_factor <- posterior_generic("factor")
# (points, count, control, divide): draws of the scores less their mean, side by
# side. The rest that `divide(kernel)` sets aside is drawn anew from its prior.
posterior_draws <- posterior_generic("draws")
# (control, exact_rows, is_single): each row's `residuals` without it and its
# copies, the scores there as `held_out`, and their `sd`. If it `is_single`, a
# row of a table of counts loses only one of its observations.
posterior_held_out <- posterior_generic("held_out")
# (): each row's 1 - h as `unexplained`, whether it `is_lone` in determining a
# linear term, and for least squares its `standardised` residuals.
posterior_leverage <- posterior_generic("leverage")
# (label, control, has_covariance): of that term of random effects, the `mean`
# with a row for each level, and the `covariance` within each level.
posterior_effects <- posterior_generic("effects")
# (method, probes, control): the `value` and `error` of its system's logarithm.
posterior_determinant <- posterior_generic("determinant")
# (control): itself, with the work done that several variances would repeat.
prepared_posterior <- posterior_generic("prepared")

no_terms <- function(kernel) NULL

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
  sigma <- posterior$noise_sd
  stats::setNames(sigma, if (length(sigma) > 1) posterior$response$labels)
}

# How many standard deviations an interval reaches on either side.
interval_reach <- function(posterior, level) {
  stats::qt((1 + level) / 2, posterior$df)
}

# On the scale of the link. A fit stores them unless that would take long.
fit_scores <- function(fit) {
  fit[["scores"]] %||% {
    fit <- with_unused_levels(fit)
    posterior <- fit_posterior(fit)
    kept <- replace(posterior, "slot", paste("scores", posterior[["slot"]]))
    control <- start_clock(solver_control())
    kept_estimate(kept, posterior$kind, control, function() {
      posterior_mean(posterior, training_points(fit), control)
    })
  }
}

# That of Newton's method at a family's fit, less the posterior's `level`.
fitted_state <- function(posterior, fit) {
  trend <- trend_scores(posterior, posterior) - posterior$offset
  state <- lapply(list(
    eta = used_rows(fit, fit_scores(fit)),
    trend = shift_columns(trend, posterior$intercept)
  ), function(scores) drop_single(scores) - posterior[["level"]] %||% 0)
  c(state, list(alpha = posterior$alpha))
}

# `use(at)` for each set of responses that is independent of the others. Each of
# the `ats` has the `posterior` of a subfit, and maybe its `points`.
over_independent <- function(ats, use) {
  if (length(ats) > 1 && is_correlated(ats[[1]]$posterior)) {
    ats <- ats[1]
    widened <- method_of("posterior", "correlated", "of_all_responses")
    ats[[1]]$posterior <- widened(ats[[1]]$posterior)
  }
  once_each(lapply(ats, use))
}

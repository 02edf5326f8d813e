# The posterior of one kernel given all the rows; see posterior-generics.R. The
# files that it calls work in units of the signal's variance.

exact_posterior <- function(fit) {
  obs <- new_observations(fit)
  alpha <- as.matrix(fit$coefficients)
  none <- matrix(0, 0, 0)
  c(obs, fit[c("kernel", "lambda", "intercept", "signal_sd")], list(
    kind = "exact", alpha = alpha, df = Inf, own_share = 1,
    noise_sd = sqrt(fit$lambda) * fit$signal_sd * !interpolates(obs$response),
    working_weights = fit[["working_weights"]] %||% obs$w,
    solver_rank = max(0, fit$solution$stages$rank), token = fit[["token"]],
    slot = fit[["slot"]], linear = fit[["linear"]] %||% list(
      coefficients = alpha[0, , drop = FALSE], S = obs$design, map = none,
      covariance = none
    )
  ))
}

# The `points` may bring their `cross` with the training rows.
exact_mean <- function(posterior, points, control = NULL, part = identity) {
  kernel <- part(posterior$kernel)
  scores <- matrix(0, nrow(points$design), ncol(posterior$alpha))
  if (!is.null(points[["cross"]])) {
    scores[] <- points$cross %*% posterior$alpha
  } else if (!is.null(kernel)) {
    rows <- stats::complete.cases(points$x)
    scores[!rows, ] <- NA
    scores[rows, ] <- kernel_cross(
      kernel, rows_of(points$x, rows), posterior$x, posterior$alpha, control
    )
  }
  intercept <- posterior$intercept * points[["constant"]] %||% 1
  shift_columns(scores, intercept) + trend_scores(posterior, points)
}

exact_covariance <- function(posterior, functionals, control) {
  posterior <- prepared_posterior(posterior, control)
  system <- posterior[["lifted"]] %||% posterior
  values <- functionals(posterior)
  if (is.null(values[["variance"]])) {
    found <- value_covariance(system, values, control)
    # Between close points a variance is lost in rounding, but stays positive.
    own <- cbind(seq_along(found$prior), seq_along(found$prior))
    found$covariance[own] <- found$covariance[own] + 1e-15 * found$prior
    found$covariance <- signal_covariance(posterior) %x% found$covariance
  } else {
    found <- functional_variance(system, values, control)
    found$sd <- outer(sqrt(found$variance), posterior$signal_sd)
  }
  c(found, list(estimate = value_estimates(system, values), values = values))
}

exact_held_out <- function(posterior, control, exact_rows, is_single = FALSE) {
  kernel <- posterior$kernel
  is_table <- is_single && is_table_of_counts(posterior)
  found <- hold_out(
    posterior, kernel, posterior$lambda, control, exact_rows,
    if (!is_table) copy_labels(posterior, kernel)
  )
  scores <- found[["held_out"]] %||% (posterior$y - found$residuals)
  list(
    residuals = found$residuals, held_out = as.matrix(scores),
    sd = outer(sqrt(found$variance), posterior$signal_sd)
  )
}

exact_posterior_methods <- list(
  new = exact_posterior, mean = exact_mean, covariance = exact_covariance,
  variance = function(posterior, points, method, control, part = identity,
                      mixes = NULL) {
    is_rough <- method == "approximate"
    if (is_rough && has_approximate_variance(posterior, points)) {
      return(approximate_variance(posterior, points, control, mixes))
    }
    posterior <- prepared_posterior(posterior, control)
    kernel <- part(posterior$kernel)
    found <- over_scores(posterior, points, control, function(system, points) {
      point_variance(system, points, control, lifted_for(system, kernel))
    }, mixes)
    list(sd = score_errors(posterior, found), error = if (is_rough) 0)
  },
  factor = function(posterior, points, parts, count, control) {
    posterior <- prepared_posterior(posterior, control)
    part <- parts(posterior$kernel)
    factor <- over_scores(posterior, points, control, function(system, points) {
      system_factor(system, points, part, count, control)
    })
    kronecker(psd_factor(signal_covariance(posterior), 0), factor)
  },
  draws = function(posterior, points, count, control, divide = NULL) {
    posterior <- prepared_posterior(posterior, control)
    sd <- posterior$signal_sd
    errors <- over_scores(posterior, points, control, function(system, points) {
      kernels <- if (length(divide)) divide(posterior$kernel)
      posterior_errors(system, points, count * length(sd), control, kernels)
    })
    errors <- scale_columns(errors, rep(sd, count))
    matrix(errors, nrow(points$x), count * ncol(posterior$alpha))
  },
  held_out = exact_held_out, effects = function(...) exact_effects(...),
  leverage = function(posterior) exact_leverage(posterior),
  determinant = function(posterior, ...) {
    log_determinant(posterior_system(posterior), ...)
  },
  prepared = function(posterior, control) {
    with_uncertain_mean(with_lifted(posterior, control), control)
  }
)

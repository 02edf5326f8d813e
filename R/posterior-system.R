# The Gaussian-process posterior of a fit. It is the fit's observations, and
#   kernel, lambda, working_weights  its system, K + lambda / working_weights
#   alpha, intercept, linear         its mean; see linear_estimates()
#   signal_sd, solver_rank           of each response; and of the fit's solve
#   token                            see posterior-store.R
# Intervals, effects, draws and held-out values all start from it.

fit_posterior <- function(fit) {
  obs <- new_observations(fit)
  alpha <- as.matrix(fit$coefficients)
  none <- matrix(0, 0, 0)
  c(obs, fit[c("kernel", "lambda", "intercept", "signal_sd")], list(
    alpha = alpha, working_weights = fit[["working_weights"]] %||% obs$w,
    solver_rank = max(0, fit$solution$stages$rank), token = fit[["token"]],
    linear = fit[["linear"]] %||% list(
      coefficients = alpha[0, , drop = FALSE], S = obs$design, map = none,
      covariance = none
    )
  ))
}

# The kernel matrix plus lambda / w on its diagonal.
krr_operator <- function(x, kernel, lambda, w) {
  ridge <- lambda / (if (all(w == w[1])) w[1] else w)
  if (!all(is.finite(ridge))) {
    abort("not_finite", "`lambda` / `weights` overflows: rescale the weights.")
  }
  new_kernel_operator(x, kernel, ridge)
}

# As solve_psd(). The preconditioners factor the kernel without its ridge; if
# that is indefinite, the solver is given their sum as one matrix.
solve_ridge <- function(A, b, solver) {
  if (A$type == "kernel" || all(A$ridge == 0)) {
    return(solve_psd(A, b, solver))
  }
  tryCatch(solve_psd(A, b, solver), scrcd_error_indefinite = function(error) {
    ridge <- rep_len(A$ridge, A$n)
    entries <- function(i, j) {
      kernel <- A[["entries"]] %||% function(i, j) A$matrix[i, j, drop = FALSE]
      kernel(i, j) + outer(i, j, `==`) * ridge[i]
    }
    solver$control$checkpoint <- solver$kept <- NULL
    solve_psd(new_callback_operator(A$n, entries), b, solver)
  })
}

posterior_operator <- function(posterior) {
  krr_operator(
    posterior$x, posterior$kernel, posterior$lambda, posterior$working_weights
  )
}

# One a row. For classes, that of the row's own class against all others.
row_working_weights <- function(posterior) {
  weights <- posterior$working_weights
  if (is.matrix(weights)) own_class(posterior$y, weights)$weight else weights
}

# The variance of each row's noise, in units of the signal's.
posterior_ridge <- function(posterior) {
  posterior$lambda / row_working_weights(posterior)
}

# As solve_psd(). A fixed `seed` leaves R's random numbers alone.
posterior_solve <- function(posterior, b, tol, control, seed = 1) {
  control[c("callback", "checkpoint")] <- NULL
  if (is_lifted(posterior$kernel)) control$cluster <- NULL
  solver <- solver_arguments("auto", tol = tol, control = control)
  solver$seed <- seed
  solve_posterior(posterior, b, solver)
}

# With the inverse in the store, if that serves. `solver` may have an `earlier`
# posterior for kept_system(). At `most` these bytes are kept.
solve_posterior <- function(posterior, b, solver, most = Inf) {
  A <- posterior_operator(posterior)
  control <- solver$control
  if (is.null(posterior[["token"]]) || !is.null(control$cluster)) {
    return(solve_ridge(A, b, solver))
  }
  with_store(posterior, control, most = most, function(store) {
    solver$kept <- function(A) {
      kept_system(store, A, control, solver[["earlier"]])
    }
    solve_ridge(A, b, solver)
  })
}

# On the scale of the link; NA for an incomplete point.
posterior_mean <- function(posterior, points, control = NULL) {
  kernel_scores(posterior, points$x, control) + trend_scores(posterior, points)
}

# With the intercept.
kernel_scores <- function(posterior, z, control) {
  is_complete <- stats::complete.cases(z)
  scores <- matrix(NA_real_, nrow(z), ncol(posterior$alpha))
  scores[is_complete, ] <- kernel_cross(
    posterior$kernel, z[is_complete, , drop = FALSE], posterior$x,
    posterior$alpha, control
  )
  shift_columns(scores, posterior$intercept)
}

# What the other linear terms and the offset add to that.
trend_scores <- function(posterior, points) {
  slopes <- posterior$linear$coefficients
  slopes[is.na(slopes) | seq_len(nrow(slopes)) <= posterior$has_intercept] <- 0
  points$offset + unname(points$design %*% slopes)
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

# The joint posterior of linear functionals, in units of the signal variance. It
# takes a solve for each.

# Also the `prior` variances, and the `influence` of each training row on each
# of the `values`. `tol` bounds that of the solves.
value_covariance <- function(posterior, values, control, tol = 1e-8) {
  linear <- posterior$linear
  left <- linear_rows_of(posterior, values)
  covariance <- matrix(0, nrow(left), nrow(left))
  influence <- matrix(0, nrow(posterior$x), nrow(left))
  prior <- values[["prior"]] %||% matrix(0, 0, 0)
  if (!is.null(values[["k"]])) {
    k <- values$k
    own <- seq_len(ncol(k))
    tol <- min(variance_tolerance(posterior, diag(prior)), tol)
    solved <- variance_solve(posterior, k, tol, control)
    covariance[own, own] <- prior - crossprod(solved$s, k + solved$r)
    influence[, own] <- solved$s
    left[own, ] <- left[own, ] - crossprod(k, linear$S)
  }
  covariance <- covariance + left %*% tcrossprod(linear$covariance, left)
  list(
    covariance = unname(covariance + t(covariance)) / 2,
    prior = diag(prior),
    influence = influence + tcrossprod(linear_influence(linear), left)
  )
}

# Their posterior means, with a column for each response.
value_estimates <- function(system, values) {
  slopes <- system$linear$coefficients
  estimates <- unname(values$design %*% replace(slopes, is.na(slopes), 0))
  if (ncol(values$design) < nrow(system$linear$map)) {
    estimates[] <- linear_rows_of(system, values) %*% system$intercept
  }
  if (!is.null(values[["k"]])) {
    own <- seq_len(ncol(values$k))
    estimates[own, ] <- estimates[own, ] + crossprod(values$k, system$alpha)
  }
  estimates
}

# Draws from the posterior.

# Draws of the function less its posterior mean, at a signal variance of 1. The
# `kernels` may divide it into a `kernel`, and a `rest` that is new at the
# points.
posterior_errors <- function(posterior, points, count, control, kernels) {
  if (nrow(points$x) == 0) {
    return(matrix(0, 0, count))
  }
  negligible <- min(posterior_ridge(posterior)) / nrow(posterior$x)
  drawn <- function(kernel, x, z) {
    if (is.null(kernel)) {
      return(list(training = 0, new = 0))
    }
    training_and_new_draws(kernel, x, z, count, negligible, control)
  }
  kernels <- lapply(kernels, lifted_for, obs = posterior)
  kernel <- if (length(kernels)) kernels[["kernel"]] else posterior$kernel
  prior <- drawn(kernel, posterior$x, points$x)
  y <- prior$training + noise_draws(posterior, count) +
    drawn(kernels[["rest"]], posterior$x, NULL)$training
  prior$new + drawn(kernels[["rest"]], points$x, NULL)$training -
    smoothed_draws(posterior, points, y, control, kernel)
}

# From the prior, at the `training` rows x and the `new` ones z.
training_and_new_draws <- function(kernel, x, z, count, negligible, control) {
  both <- rbind(x, z)
  sites <- copy_groups(both)
  draws <- prior_draws(
    kernel, both[!duplicated(sites), , drop = FALSE], count, negligible, control
  )
  own <- seq_len(nrow(x))
  list(training = rows_of(draws, sites[own]), new = rows_of(draws, sites[-own]))
}

noise_draws <- function(posterior, count) {
  ridge <- posterior_ridge(posterior)
  sqrt(ridge) * matrix(stats::rnorm(length(ridge) * count), ncol = count)
}

# What a fit to the responses `y` would give at the points: its linear terms,
# and the part that has this `kernel`.
smoothed_draws <- function(posterior, points, y, control, kernel) {
  linear <- posterior$linear
  b <- crossprod(linear_influence(linear), y)
  trend <- linear_rows_of(posterior, points) %*% b
  if (is.null(kernel)) {
    return(trend)
  }
  alpha <- solve_draws(posterior, y, control) - linear$S %*% b
  trend + kernel_cross(kernel, points$x, posterior$x, alpha, control)
}

# What is left of the residual is to be a hundredth of the noise.
solve_draws <- function(posterior, y, control) {
  tol <- 0.01 * sqrt(min(posterior_ridge(posterior)) / max(mean(y^2), 1e-300))
  tol <- min(max(tol, 1e-8), 1e-3)
  batch <- memory_budget(control) / (500 * nrow(y))
  do.call(cbind, lapply(chunks(ncol(y), min(batch, 256)), function(own) {
    b <- y[, own, drop = FALSE]
    run <- posterior_solve(posterior, b, tol, control, seed = NULL)
    warn_unless_converged(run$solution, "The draws vary too much.")$x
  }))
}

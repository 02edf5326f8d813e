# Draws from the posterior.

# Draws of the function less its posterior mean, at a signal variance of 1.
posterior_errors <- function(posterior, points, count, control) {
  if (nrow(points$x) == 0) {
    return(matrix(0, 0, count))
  }
  negligible <- min(posterior_ridge(posterior)) / nrow(posterior$x)
  prior <- training_and_new_draws(
    posterior$kernel, posterior$x, points$x, count, negligible, control
  )
  y <- prior$training + noise_draws(posterior, count)
  prior$new - smoothed_draws(posterior, points, y, control, posterior$kernel)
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
  alpha <- solve_draws(posterior, y, control) - linear$S %*% b
  linear_rows_of(posterior, points) %*% b +
    kernel_cross(kernel, points$x, posterior$x, alpha, control)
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

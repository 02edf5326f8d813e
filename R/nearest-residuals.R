# Held-out values from pivots and neighbours.

# For some training `rows`, each without the `taken` precision of its site: a
# column of residuals for each response, and then their variance. The effects
# count as known.
nearest_residuals <- function(index, model, rows, taken, control) {
  z <- rows_of(index$x, rows)
  sites <- index$sites[rows]
  local <- local_weights(index, model, z, index$kernel, control, sites)
  left <- rows_of(model$left, rows)
  errors <- left - smoothed(local, model)
  # What stays of the site is one more observation of the same score.
  stays <- pmax(1 / model$noise[sites] - taken, 0)
  kept <- 1 / (1 + local$variances * stays)
  errors <- kept * (errors + local$variances / model$noise[sites] *
    (left - rows_of(model$means, sites)))
  spread <- kept * local$variances + 1 / taken
  # The coefficients have seen the row, and have this share in its fit.
  own <- seq_len(ncol(errors) - ncol(model$covariance))
  shares <- cbind(
    kept^2 * colSums(local$loadings^2),
    linear_variance(model, errors[, -own, drop = FALSE]) * model$is_fitted
  ) / spread
  unseen <- pmax(1 - rowSums(shares), 0.02)
  found <- cbind(errors[, own], spread) / unseen
  # Such a share is a small difference, and the pivots' part of it is rough.
  doubtful <- which(shares[, 1] > 0.5)
  if (length(doubtful)) {
    found[doubtful, ] <- nearest_residuals(
      index, without_pivots(model), rows[doubtful], taken[doubtful], control
    )
  }
  found
}

without_pivots <- function(model) {
  model[c("pivots", "core")] <- list(integer(), matrix(0, 0, 0))
  replace(model, "coefficients", list(model$coefficients[0, , drop = FALSE]))
}

# What each row's own effects add to the variance of its held-out score, if the
# rest of the model leaves it this `noise`.
effects_held_out <- function(x, kernel, noise, control) {
  effects <- sum_of_terms(kernel, effects_places(kernel))
  rows <- list(x = x, y = cbind(0 * noise), w = 1 / noise)
  Q <- rows$y[, 0, drop = FALSE]
  solver <- held_out_solver(rows, effects, Q, rows$w, 0, control)
  solver$solve(rows$y, rows$w, 1)$variance
}

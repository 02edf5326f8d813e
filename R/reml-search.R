# Maximises a likelihood. That has the `bounds` of its values around their
# `centres` or 0, `slopes(values, probes)`, and if it `is_exact` its
# `loss(values)`. `precision` is that of a normal prior on each value, around 0.

# Damped Newton steps from `values`. Returns the last `values`, their `slopes`,
# whether they have `settled`, and the `gain` in the loss that the slopes imply.
# A step that promises less than `trusted` is the last, and is not looked at.
descent <- function(likelihood, values, control, precision = 0, trusted = 0) {
  slopes_at <- function(values, probes = NULL) {
    with_prior(likelihood$slopes(values, probes), values, precision)
  }
  is_exact <- likelihood$is_exact
  centres <- likelihood[["centres"]] %||% 0
  slopes <- slopes_at(values)
  step <- gain <- 0
  settled <- FALSE
  for (turn in seq_len(if (is_exact) 200 else 25)) {
    if (is.null(slopes)) break
    before <- step
    step <- damped_step(slopes, values - centres, likelihood$bounds)
    promised <- -sum(step * slopes$gradient)
    if (promised < trusted) values <- values + step
    settled <- promised < max(trusted, if (is_exact) 1e-5 else 0.05)
    if (settled) break
    step <- if (is_exact) {
      downhill(step, slopes, function(step) {
        penalised_loss(likelihood, values + step, control, precision)
      })
    } else {
      # Without a loss, only a turn shows that a step went too far.
      step / (1 + (sum(step * (slopes$curvature %*% (before + 0 * step))) < 0))
    }
    if (all(step == 0)) {
      settled <- !is_out_of_time(control)
      break
    }
    values <- values + step
    gradient <- slopes$gradient
    slopes <- slopes_at(values, slopes$probes)
    gain <- gain - sum(step * (gradient + slopes$gradient)) / 2
  }
  list(values = values, slopes = slopes, settled = settled, gain = gain)
}

reml_descent <- function(obs, space, values, control, ...) {
  descent(restricted_likelihood(obs, space, control), values, control, ...)
}

descent_onwards <- function(obs, space, ...) {
  reml_descent(obs, space, 0 * space$bounds, ...)
}

# A step that promises this moves by about a standard error. It misses by a part
# of that, as the probes do.
trusted_gain <- 4

last_descent <- function(...) descent_onwards(..., trusted = trusted_gain)

with_prior <- function(slopes, values, precision) {
  if (!is.null(slopes)) {
    slopes$loss <- slopes$loss + sum(precision * values^2)
    slopes$gradient <- slopes$gradient + 2 * precision * values
    diag(slopes$curvature) <- diag(slopes$curvature) + 2 * precision
  }
  slopes
}

# Infinite where it is not known, so that no search moves once time is up.
penalised_loss <- function(likelihood, values, control, precision = 0) {
  if (is_out_of_time(control)) {
    return(Inf)
  }
  loss <- likelihood$loss(values)
  if (is.na(loss)) Inf else loss + sum(precision * values^2)
}

# As a variance vanishes, so does the curvature in its logarithm. The slope's
# own size then keeps each step within about 2.
damped_step <- function(slopes, values, bounds) {
  gradient <- slopes$gradient
  free <- which(abs(values) < bounds | values * gradient > 0)
  step <- 0 * values
  if (length(free)) {
    curvature <- slopes$curvature[free, free, drop = FALSE]
    damping <- abs(gradient[free]) / 2 + 1e-8 * abs(diag(curvature)) + 1e-10
    step[free] <- -solve(curvature + diag(damping, length(free)),
      gradient[free],
      tol = 0
    )
  }
  step <- step / max(1, abs(step) / 3)
  kept <- pmin(pmax(values + step, -bounds), bounds) - values
  if (sum(kept * gradient) <= 0) {
    return(kept)
  }
  # Cut off at a bound, it leads uphill; each value's own step does not.
  step <- -gradient / (abs(diag(slopes$curvature)) + abs(gradient) / 2 + 1e-10)
  pmin(pmax(values + step, -bounds), bounds) - values
}

# The average information can be well below the curvature, as where a variance
# vanishes. So the step is cut to the lowest point of a parabola, until it gains
# a fair share of what its slope promises; or else it is none.
downhill <- function(step, slopes, loss_at) {
  for (attempt in 1:8) {
    promised <- -sum(step * slopes$gradient)
    gained <- slopes$loss - loss_at(step)
    if (gained > 0.25 * promised) {
      return(step)
    }
    step <- step * max(0.1, promised / (promised - gained) / 2)
  }
  0 * step
}

# From a wide bandwidth, fine structure passes for noise, and no slope leads
# away from that. So all the variances, and then each scale, first try a few
# values.
scanned_start <- function(obs, space, control, precision = 0) {
  values <- 0 * space$bounds
  likelihood <- restricted_likelihood(obs, space, control)
  loss_at <- function(values) {
    penalised_loss(likelihood, values, control, precision)
  }
  scan <- function(which, moves) {
    trials <- lapply(moves, function(move) values + move * which)
    trials[[which.min(vapply(trials, loss_at, double(1)))]]
  }
  # A narrow term would otherwise stand in for groups that lie far apart.
  for (j in which(space$is_effect & space$is_variance & any(space$is_scale))) {
    values <- scan(seq_along(values) == j, 6 * 0:3)
  }
  values <- scan(space$is_variance, c(0, 3, 6))
  for (j in which(space$is_scale)) {
    values <- scan(seq_along(values) == j, c(0, -4.5, -3, -1.5, 1.5))
  }
  values
}

# A start for many rows comes from some of them, among which are near ones.
reml_maximum <- function(obs, space, control, precision = 0) {
  is_cheap <- !is.null(obs[["effects"]]) || length(obs$w) <= 2 * guess_rows
  some <- if (is_cheap) obs else some_rows(obs, guess_rows)
  values <- scanned_start(some, space, control, precision)
  if (is_cheap) {
    return(reml_descent(obs, space, values, control, precision))
  }
  values <- reml_descent(some, space, values, control, 0.01, 0.1)$values
  trusted <- if (is_exact_size(obs)) 1 else trusted_gain
  reml_descent(obs, space, values, control, precision, trusted)
}

# Half are spread evenly, and half lie together in these `columns`.
some_rows <- function(obs, count, columns = TRUE) {
  spread <- evenly_spaced(length(obs$w), count / 2)
  x <- unlifted_points(obs)[, columns, drop = FALSE]
  near <- nearest_rows(x, rows_of(x, spread[count / 4]), count / 2)
  with_basis(subset_rows(obs, sort(union(spread, near))))
}

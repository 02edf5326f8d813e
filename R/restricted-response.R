# What a response gives to the restricted likelihood.

# What the likelihood is of: a family's working response near the fit with this
# `kernel`, or the responses themselves, in units of their `sizes`.
linearised_observations <- function(obs, kernel, control) {
  obs$has_dispersion <- is_least_squares(obs$response)
  if (obs$has_dispersion) {
    y <- least_squares_start(obs, obs$Q)$y
    # What the linear terms fit exactly says nothing of any variance.
    varies <- apply(abs(y), 2, max) > 1e-13 * column_sizes(obs$y)
    obs$sizes <- column_sizes(y)[varies]
    obs$y <- scale_columns(y[, varies, drop = FALSE], 1 / obs$sizes)
    return(obs)
  }
  eta <- family_fit(obs, kernel, control)$eta
  with_basis(c(
    replace(obs, c("y", "w"), linearised_response(obs, eta, 0)), sizes = 1
  ))
}

# The result of `search`, with its `kernel` and a `loss` by which to compare it.
searched_space <- function(obs, space, search, precision, control) {
  found <- list(values = 0 * space$bounds, settled = TRUE)
  linear <- linearised_observations(obs, space$at(found$values), control)
  if (ncol(linear$y)) {
    # A variance is free to vanish.
    found <- search(linear, space, control, precision * !space$is_variance)
  }
  kernel <- space$at(found$values)
  # Two kernels have different working responses, but Laplace's values compare.
  loss <- if (linear$has_dispersion) {
    found$slopes$loss
  } else {
    -2 * family_fit(obs, kernel, control)$evidence
  }
  c(found, list(kernel = kernel, space = space, obs = linear, loss = loss))
}

family_fit <- function(obs, kernel, control) {
  hold_out(obs, kernel, 1, control, groups = seq_along(obs$w))
}

# Calls `again(kernel)` while a family's working response moves.
in_turns_with_fit <- function(found, again) {
  for (turn in seq_len(if (found$obs$has_dispersion) 0 else 20)) {
    before <- found$obs$y
    found <- again(found$kernel)
    moved <- weighted_means((found$obs$y - before)^2, found$obs$w)
    if (!found$settled || moved < 1e-4) break
    found$settled <- FALSE
  }
  found
}

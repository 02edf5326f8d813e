# What a response gives to the restricted likelihood.

# What the likelihood is of: a family's working response near its `fit`, or the
# responses themselves, in units of their `sizes`.
linearised_observations <- function(obs, fit) {
  if (is.null(fit)) {
    y <- least_squares_start(obs, obs$Q)$y
    known <- known_dispersion(obs$response)
    # What the linear terms fit exactly says nothing of any variance.
    varies <- apply(abs(y), 2, max) > 1e-13 * column_sizes(obs$y) |
      !is.na(known)
    obs$sizes <- column_sizes(y)[varies]
    if (!is.na(known)) obs$sizes[] <- sqrt(known)
    obs$y <- scale_columns(y[, varies, drop = FALSE], 1 / obs$sizes)
    return(c(obs, has_dispersion = is.na(known)))
  }
  if (is_coupled(obs$response)) {
    return(lifted_observations(obs, fit))
  }
  obs$response <- fit$response
  obs[c("y", "w")] <- restored_response(obs, fit$eta, fit$restored, 0)
  dispersion <- known_dispersion(obs$response)
  obs$has_dispersion <- is.na(dispersion)
  obs$sizes <- sqrt(dispersion)
  obs <- with_basis(obs)
  obs$y <- least_squares_start(replace(obs, "offset", 0), obs$Q)$y
  if (obs$has_dispersion) {
    obs$sizes <- link_units(obs$response)$eta
    if (max(abs(obs$y)) < 1e-7 * obs$sizes) obs$y <- obs$y[, 0]
  }
  replace(obs, "y", list(obs$y / obs$sizes))
}

# The result of `search`, with its `kernel`, a `loss` by which to compare it and
# a family's `fit` there. The `fit` at the start may be known from the last one.
searched_space <- function(obs, space, search, precision, control, fit = NULL) {
  found <- list(values = 0 * space$bounds, settled = TRUE)
  is_first <- is.null(fit)
  fit <- fit %||% family_fit(obs, space$at(found$values), control)
  linear <- linearised_observations(obs, fit)
  # A first scale takes in the signal, and turns would free it only slowly.
  if (is_first && has_heavy_tails(obs$response)) linear$has_dispersion <- TRUE
  if (ncol(linear$y)) {
    linear <- with_effects(linear, space$at(found$values), control, is_first)
    # A variance is free to vanish.
    precision <- precision * !space$is_variance
    found <- search(compressed_rows(linear), space, control, precision)
  }
  kernel <- space$at(found$values)
  fit <- family_fit(obs, kernel, control)
  # Two kernels have different working responses, but Laplace's values compare.
  loss <- if (is.null(fit)) found$slopes$loss else -2 * fit$evidence
  c(found, list(
    kernel = kernel, space = space, obs = linear, loss = loss, fit = fit
  ))
}

# The observations with their sparse effects, as evaluation() takes them.
with_effects <- function(obs, kernel, control, may_tell = FALSE) {
  obs$effects <- sparse_effects(obs$x, lifted_for(obs, kernel), control)
  if (may_tell && has_only_effects(kernel) && !is_exact_likelihood(obs)) {
    inform(
      "sampled", "The exact likelihood of these crossed groups would take too ",
      "much time or memory. Random probes estimate it, and move the variances ",
      "by about a quarter of their standard errors."
    )
  }
  obs
}

# NULL for least squares.
family_fit <- function(obs, kernel, control) {
  if (is_least_squares(obs$response)) {
    return(NULL)
  }
  fit <- hold_out(obs, kernel, 1, control, groups = seq_along(obs$w))
  obs$response <- fit$response
  # Variances that are still too small must not hide the rows that say so.
  fit$restored <- restored_eta(obs, fit$eta, by_fellows(
    obs, held_out_solver(obs, kernel, obs$Q, obs$w, small_system_rows, control)
  ))
  fit
}

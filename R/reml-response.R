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

# From the maximum for a family's working response, which is `found`, to that of
# its marginal likelihood. Noise that merely adds to the mean has the same
# curvature at every mean, so there `again(found)` leads to it in turns.
family_maximum <- function(found, obs, again, precision, control) {
  if (is.null(found$fit) || !ncol(found$obs$y)) {
    return(found)
  }
  if (is_additive(obs$response)) {
    return(maximum_in_turns(found, again))
  }
  obs$response <- found$fit$response
  start <- list(eta = found$fit$eta, coefficients = trend_coefficients(
    obs, unit_basis(obs)$Q, found$fit$trend
  ))
  space <- found$space
  likelihood <- laplace_likelihood(obs, space, start, control)
  padded <- function(own) c(own, double(sum(likelihood$kinds != "kernel")))
  last <- descent(
    likelihood, padded(found$values), control,
    padded(precision * !space$is_variance)
  )
  found$values <- last$values[likelihood$kinds == "kernel"]
  found[c("kernel", "settled")] <- list(space$at(found$values), last$settled)
  if (is.null(last$slopes)) {
    return(found)
  }
  is_cheap <- !is.null(found$obs[["effects"]])
  curvature <- measured_curvature(
    likelihood, last, is_cheap | padded(space$is_effect) > 0
  )
  found$marginal <- marginal_estimates(likelihood, last, start, curvature, obs)
  found$slopes <- kernel_information(likelihood, last, curvature, obs, found)
  found
}

maximum_in_turns <- function(found, again) {
  for (turn in 1:20) {
    before <- found$obs
    found <- again(found)
    if (!ncol(found$obs$y)) break
    # The sizes follow a family's own scale.
    moves <- found$obs$y - before$y * (before$sizes / found$obs$sizes)
    is_still <- weighted_means(moves^2, found$obs$w) < 1e-4 &&
      abs(log(before$sizes / found$obs$sizes)) < 0.03
    if (!found$settled || is_still) break
    found$settled <- FALSE
  }
  found
}

# What the `last` descent found beside the kernel: the `coefficients` on the
# unit_basis(), their `covariance`, its `excess` over what the weights at the
# mode give, and the family's open `parameters` with their relative `errors`.
marginal_estimates <- function(likelihood, last, start, curvature, obs) {
  is_linear <- likelihood$kinds == "linear"
  is_family <- likelihood$kinds == "family"
  covariance <- reml_covariance(list(information = curvature / 2))
  plain <- 2 * small_inverse(last$slopes$expected[is_linear, is_linear])
  own <- covariance[is_linear, is_linear, drop = FALSE]
  response <- moved_family(obs, last$values[is_family])$response
  list(
    coefficients = start$coefficients + last$values[is_linear],
    covariance = own, excess = own - plain,
    parameters = family_parameters(response)[open_parameters(response)],
    errors = sqrt(diag(covariance)[is_family])
  )
}

# As reml_slopes() gives it, for the kernel's values and a free dispersion.
kernel_information <- function(likelihood, last, curvature, obs, found) {
  slopes <- last$slopes
  own <- which(likelihood$kinds == "kernel")
  if (is.na(known_dispersion(obs$response))) {
    shares <- replace(0 * last$values, own, slopes$shares[own])
    count <- observation_count(obs)
    curvature <- rbind(cbind(curvature, shares), c(shares, count))
    own <- c(own, nrow(curvature))
  }
  covariance <- reml_covariance(list(information = curvature / 2))
  list(
    information = small_inverse(covariance[own, own, drop = FALSE]),
    variances = slopes$dispersion / found$obs$sizes^2,
    probe_share = slopes$probe_share
  )
}

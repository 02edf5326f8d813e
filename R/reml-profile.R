# The plain likelihood of a fit of groups alone, as a function of its standard
# deviations and correlations: for intervals by its profile, and for tests.

# The `obs` of a fit whose variances were estimated, as evaluation() takes them
# for least squares; and its `kernel` at lambda = 1. NULL unless it is sparse.
sparse_model <- function(fit, control) {
  kernel <- fit$kernel
  if (!has_only_effects(kernel) || length(fit$signal_sd) > 1) {
    return(NULL)
  }
  kernel <- with_variances(kernel, term_variances(kernel) / fit$lambda)
  obs <- reml_observations(fit, kernel)
  if (is_least_squares(obs$response)) {
    obs <- c(linearised_observations(obs, NULL), plain = TRUE)
  }
  obs <- with_effects(obs, kernel, control)
  if (!is.null(obs[["effects"]]) && ncol(obs$y) == 1) {
    list(obs = obs, kernel = kernel)
  }
}

# How far the plain log-likelihood of least squares rises from the fit to its
# own maximum; NULL if that is not known.
gain_to_maximum <- function(fit, control) {
  model <- sparse_model(fit, control)
  if (is.null(model) || !is_least_squares(model$obs$response)) {
    return(NULL)
  }
  space <- reml_space(model$kernel, fit$estimates$maximised, FALSE, "isotropic")
  rows <- compressed_rows(model$obs)
  likelihood <- restricted_likelihood(rows, space, control)
  start <- 0 * space$bounds
  last <- descent(likelihood, start, control)
  if (last$settled) (likelihood$loss(start) - last$slopes$loss) / 2
}

# The kernel whose terms have these `values`. The `parameters` give each one's
# term as `place`, and its `row` and `column` in that term's covariance. NULL if
# the correlations are impossible.
kernel_at_parameters <- function(kernel, parameters, values) {
  for (place in unique(parameters$place)) {
    own <- parameters$place == place
    pairs <- cbind(parameters$row[own], parameters$column[own])
    entries <- diag(max(pairs))
    entries[pairs] <- values[own]
    parts <- eigen(`diag<-`(entries, 1), symmetric = TRUE)
    if (min(parts$values) < -1e-12) {
      return(NULL)
    }
    root <- scale_columns(diag(entries) * parts$vectors, abs(parts$values)^0.5)
    slopes <- kernel$terms[[place]]$factors[2]
    kernel$terms[[place]]$variance <- if (is.na(slopes)) c(root)^2 else 1
    if (!is.na(slopes)) kernel$factors[[slopes]]$root <- root
  }
  kernel
}

# Minus twice the log-likelihood, as `loss(values)`. The values are those of the
# `parameters`, then a free sigma or a family's `others`, which start at 0.
profiled_likelihood <- function(fit, model, parameters, control) {
  obs <- model$obs
  own <- seq_len(sum(!is.na(parameters$place)))
  is_sd <- (parameters$row == parameters$column)[own]
  kernel_at <- function(values, sigma) {
    values <- values[own] / ifelse(is_sd, sigma, 1)
    kernel_at_parameters(model$kernel, parameters[own, ], values)
  }
  sigma <- sqrt(fit$lambda) * fit$signal_sd
  if (is_least_squares(obs$response)) {
    rows <- compressed_rows(obs)
    return(list(loss = function(values) {
      sigma <- c(values[-own], sigma)[1]
      kernel <- kernel_at(values, sigma)
      found <- if (length(kernel)) evaluation(rows, kernel, control, FALSE)
      found$volume + found$squares * (obs$sizes / sigma)^2 +
        2 * degrees_left(rows) * log(sigma)
    }))
  }
  space <- list(bounds = 0 * own, at = function(values) {
    kernel_at(parameters$estimate + values, sigma)
  })
  likelihood <- laplace_likelihood(obs, space, list(
    eta = drop(used_rows(fit, fit_scores(fit))), dispersion = sigma^2,
    coefficients = fit$marginal$estimates$coefficients
  ), control)
  others <- double(length(likelihood$bounds) - length(own))
  list(others = others, loss = function(values) {
    values[own] <- values[own] - parameters$estimate
    if (length(space$at(values[own]))) likelihood$loss(values)
  })
}

# For the `parameters` that are `wanted`, a row each with the two values at
# which the profile has risen by `z` squared. They have their `estimate` and its
# `se`.
profile_limits <- function(likelihood, parameters, wanted, z) {
  others <- likelihood[["others"]]
  is_sd <- is.na(parameters$place) | parameters$row == parameters$column
  units <- c(ifelse(is_sd, parameters$unit, 1), others + 1)
  ends <- rbind(
    cbind(is_sd - 1, ifelse(is_sd, Inf, 1)), outer(others + 1, c(-Inf, Inf))
  )
  lowest <- function(start, free) {
    loss <- function(own) {
      min(likelihood$loss(units * replace(start, free, own)), Inf, na.rm = TRUE)
    }
    if (!any(free)) {
      return(list(loss = loss(double()), values = start))
    }
    # At a standard deviation of 0 the slope is 0, and a search would stay.
    inside <- ifelse(ends[, 1] == 0, pmax(start, 0.05), start)
    found <- stats::nlminb(inside[free], loss,
      lower = ends[free, 1], upper = ends[free, 2]
    )
    list(loss = found$objective, values = replace(start, free, found$par))
  }
  best <- lowest(c(parameters$estimate, others) / units, units > 0)
  t(vapply(wanted, function(j) {
    rise <- function(value) {
      found <- lowest(replace(best$values, j, value), seq_along(units) != j)
      sqrt(min(max(found$loss - best$loss, 0), 1e6)) - z
    }
    vapply(ends[j, ], crossing, 0, rise, best$values[j], -z) * units[j]
  }, double(2)))
}

# Where `f` first passes 0 on the way `from` a point of `value` to the `end`.
crossing <- function(end, f, from, value) {
  for (step in 0.1 * 2^(0:14)) {
    to <- from + sign(end - from) * min(step, abs(end - from))
    beyond <- f(to)
    if (beyond > 0) {
      ends <- c(value, beyond)[order(c(from, to))]
      return(stats::uniroot(f, c(from, to),
        f.lower = ends[1], f.upper = ends[2], tol = 1e-4
      )$root)
    }
    if (to == end) break
    from <- to
    value <- beyond
  }
  end
}

# The likelihood of a finished fit of groups alone, maximised anew: for tests,
# and for intervals by its profile.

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

# Under a family, near the fit and at its dispersion.
laplace_near <- function(fit, obs, space, control) {
  laplace_likelihood(obs, space, list(
    eta = drop(used_rows(fit, fit_scores(fit))),
    dispersion = fit$lambda * fit$signal_sd^2,
    coefficients = fit$marginal$estimates$coefficients
  ), control)
}

# How far the log-likelihood moves from the fit's to the maximum of a likelihood
# that other fits have too: the plain one for least squares, and Laplace's in
# place of a quadrature. NULL if that is not known.
gain_to_maximum <- function(fit, control) {
  model <- sparse_model(fit, control)
  if (is.null(model)) {
    return(NULL)
  }
  space <- reml_space(model$kernel, fit$estimates$maximised, FALSE, "isotropic")
  if (is_least_squares(model$obs$response)) {
    own <- restricted_likelihood(compressed_rows(model$obs), space, control)
    common <- own
  } else {
    own <- laplace_near(fit, model$obs, space, control)
    common <- laplace_near(fit, c(model$obs, is_laplace = TRUE), space, control)
  }
  start <- 0 * own$bounds
  last <- descent(common, start, control)
  if (last$settled) (own$loss(start) - last$slopes$loss) / 2
}

# As reml_space(), but the values add to a triangular root of each term's
# covariance, and so can pass through a singular one. The roots are for effects
# of an orthonormal design, and start a little away from singular.
root_space <- function(kernel, x) {
  blocks <- lapply(seq_along(kernel$terms), function(k) {
    term <- sum_of_terms(kernel, k)
    root <- term_roots(term)[[1]]
    slopes <- rev(term$factors)[[1]]
    is_free <- matrix(TRUE)
    if (length(root) > 1) is_free <- free_roots(slopes, lower.tri(root))
    loadings <- term_effects(with_variances(term, 1), x)$loadings
    own <- if (all(is_free | t(is_free))) {
      qr.R(qr(loadings, tol = 0))
    } else {
      diag(sqrt(colSums(loadings^2)))
    }
    own <- own / sqrt(nrow(x))
    covariance <- term_variances(term) * tcrossprod(own)
    size <- sqrt(max(diag(covariance), 0.01))
    list(
      basis = size * root %*% small_inverse(own), is_free = is_free,
      start = t(chol(covariance / size^2 + diag(1e-3, nrow(root))))
    )
  })
  owners <- rep(seq_along(blocks), vapply(blocks, function(block) {
    sum(block$is_free)
  }, double(1)))
  list(bounds = 0 * owners, at = function(values) {
    for (k in seq_along(blocks)) {
      block <- blocks[[k]]
      moves <- replace(0 * block$start, block$is_free, values[owners == k])
      root <- block$basis %*% (block$start + moves)
      slopes <- kernel$terms[[k]]$factors[2]
      kernel$terms[[k]]$variance <- if (is.na(slopes)) c(root)^2 else 1
      if (!is.na(slopes)) kernel$factors[[slopes]]$root <- root
    }
    kernel
  })
}

# Minus twice the log-likelihood as `loss(values)`, and the `kernel(values)` and
# `sigma(values)` there. After those of the root_space(), the `count` values are
# for a free sigma, or for a family's linear terms and parameters.
profiled_likelihood <- function(fit, model, control) {
  obs <- model$obs
  space <- root_space(model$kernel, obs$x)
  own <- seq_along(space$bounds)
  is_free <- isTRUE(obs[["has_dispersion"]])
  kernel <- function(values) space$at(values[own])
  sigma <- function(values) {
    sqrt(fit$lambda) * fit$signal_sd * if (is_free) exp(values[-own]) else 1
  }
  found <- list(kernel = kernel, sigma = sigma)
  if (!is_least_squares(obs$response)) {
    likelihood <- laplace_near(fit, obs, space, control)
    return(c(found, loss = likelihood$loss, count = length(likelihood$bounds)))
  }
  rows <- compressed_rows(obs)
  c(found, count = length(own) + is_free, loss = function(values) {
    at <- evaluation(rows, kernel(values), control, FALSE)
    at$volume + at$squares * (obs$sizes / sigma(values))^2 +
      2 * degrees_left(rows) * log(sigma(values))
  })
}

# One of variance_parameters(), as a standard deviation or as Fisher's z.
parameter_value <- function(parameter, likelihood, values) {
  sigma <- likelihood$sigma(values)
  if (is.na(parameter$place)) {
    return(sigma)
  }
  term <- sum_of_terms(likelihood$kernel(values), parameter$place)
  pair <- c(parameter$row, parameter$column)
  covariance <- tcrossprod(term_roots(term)[[1]])[pair, pair]
  if (pair[1] == pair[2]) {
    return(sigma * sqrt(term_variances(term) * covariance[1]))
  }
  atanh((1 - 1e-12) * covariance[2] / sqrt(prod(diag(covariance)) + 1e-300))
}

# For each of the `parameters`, the two values at which its profile has risen by
# `z` squared. A fit that a spring pulls towards some value lies on the profile,
# so the pull is varied until the fit has risen that far.
profile_limits <- function(likelihood, parameters, z) {
  lowest <- function(start, spring = function(values) 0) {
    stats::nlminb(start, function(values) {
      loss <- if (!anyNA(values)) likelihood$loss(values) + spring(values)
      min(loss, Inf, na.rm = TRUE)
    })$par
  }
  best <- lowest(double(likelihood$count))
  least <- likelihood$loss(best)
  t(vapply(split(parameters, seq_len(nrow(parameters))), function(parameter) {
    value <- function(values) parameter_value(parameter, likelihood, values)
    is_sd <- parameter$row == parameter$column
    unit <- min(parameter$se, 1, na.rm = TRUE) * parameter$unit
    # At a singular covariance the slope is 0, and a search would stay there.
    start <- best * 0.99
    pulled <- function(pull) {
      lowest(start, function(values) 10 * (value(values) / unit - pull)^2)
    }
    rise <- function(pull) {
      sqrt(min(max(likelihood$loss(pulled(pull)) - least, 0), 1e6)) - z
    }
    ends <- if (is_sd) c(0, 1e4 * parameter$unit) else c(-15, 15)
    limits <- vapply(ends / unit, function(end) {
      pull <- crossing(rise, value(best) / unit, -z, end)
      if (pull == end) c(-Inf, 0, Inf)[2 + sign(end)] else value(pulled(pull))
    }, double(1))
    if (is_sd) limits else tanh(limits)
  }, double(2)))
}

# Where `f` first passes 0 on the way `from` a point of `value` to the `end`.
crossing <- function(f, from, value, end) {
  step <- 1.25
  while (from != end) {
    step <- 2 * step
    to <- if (abs(end - from) < step) end else from + sign(end - from) * step
    beyond <- f(to)
    if (beyond > 0) {
      ends <- c(value, beyond)[order(c(from, to))]
      return(stats::uniroot(f, c(from, to),
        f.lower = ends[1], f.upper = ends[2], tol = 1e-3
      )$root)
    }
    from <- to
    value <- beyond
  }
  end
}

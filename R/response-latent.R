# Responses that tell an interval for the score plus its noise: censored values,
# and ordered classes. Their kinds also have
#   latent(obs, eta)  each row's `log` of its likelihood; the slope of that in
#                     eta as `gradient`, and minus its curvature as `weights`;
#                     and its `slopes` in the open parameters' logarithms

# A symmetric law has the logarithms of its distribution function and density,
# the slope of the latter, and the largest curvature that an interval can give.
standard_normal <- list(
  below = function(z) stats::pnorm(z, log.p = TRUE),
  density = function(z) stats::dnorm(z, log = TRUE), slope = function(z) -z,
  most = 1
)

standard_logistic <- list(
  below = function(z) stats::plogis(z, log.p = TRUE),
  density = function(z) stats::dlogis(z, log = TRUE),
  slope = function(z) -tanh(z / 2), most = 0.5
)

# Of the chance that a variable of this `law` lies between two ends: its `log`;
# the densities at the `lower` and the `upper` end, divided by it; and minus the
# `curvature` of that logarithm in a shift of the variable.
interval_chances <- function(law, lower, upper) {
  # Only the lower tail keeps its digits.
  near <- law$below(pmin(upper, -lower))
  log <- near + log(-expm1(law$below(pmin(lower, -upper)) - near))
  ends <- list(lower = lower, upper = upper)
  ratios <- lapply(ends, function(z) exp(law$density(z) - log))
  bends <- Map(`*`, ratios, lapply(lapply(ends, finite_or_zero), law$slope))
  curvature <- (ratios$lower - ratios$upper)^2 + bends$lower - bends$upper
  c(ratios, list(log = log, curvature = pmin(pmax(curvature, 0), law$most)))
}

latent_rows <- function(obs, eta) {
  response_method(obs$response, "latent")(obs, c(eta))
}

latent_linearisation <- function(obs, eta) {
  rows <- latent_rows(obs, eta)
  counts <- row_frequencies(obs) * known_dispersion(obs$response)
  list(
    gradient = counts * rows$gradient,
    weights = pmax(counts * rows$weights, 1e-9 * obs$w)
  )
}

# Minus the penalised log-likelihood as a `loss` with its `gradient`, and the
# `ranges` of its values. Those are steps for moved_family(), and then a stretch
# and a shift of the `fit`, along its `directions`.
stretched_likelihood <- function(obs, fit) {
  effect <- c(fit$eta) - obs$offset
  centre <- obs$has_intercept * stats::weighted.mean(effect, obs$w)
  unit <- link_units(obs$response)$eta
  directions <- cbind(effect - centre, unit * obs$has_intercept)
  own <- seq_along(open_parameters(obs$response))
  counts <- row_frequencies(obs) / sum(row_frequencies(obs))
  last <- NULL
  at <- function(values) {
    if (identical(values, last$values)) {
      return(last)
    }
    moved <- moved_family(obs, values[own])
    rows <- latent_rows(moved, fit$eta + directions %*% values[-own])
    stretch <- 1 + values[-own][1]
    penalty <- max(fit$penalty, 0) / sum(row_frequencies(obs)) /
      known_dispersion(moved$response) * stretch
    # A scale is also that of the signal.
    by_scale <- penalty * stretch * (open_parameters(obs$response) == "scale")
    last <<- list(
      values = values, loss = penalty * stretch / 2 - sum(counts * rows$log),
      gradient = c(-by_scale, penalty, 0) -
        c(crossprod(counts, cbind(rows$slopes, rows$gradient * directions)))
    )
  }
  list(
    loss = function(values) min(at(values)$loss, Inf, na.rm = TRUE),
    gradient = function(values) at(values)$gradient, centre = centre,
    ranges = cbind(parameter_ranges(obs$response), c(-0.9, 9), c(-1e3, 1e3))
  )
}

# The parameters and the size of the fit rise and fall together, so by turns
# they would settle slowly. Here the fit may stretch, as its next step will.
estimate_latent <- function(obs, fit) {
  likelihood <- stretched_likelihood(obs, fit)
  own <- seq_along(open_parameters(obs$response))
  ranges <- likelihood$ranges
  # Held-out scores take no further step.
  if (is.null(fit[["b"]])) ranges[, -own] <- 0
  if (!is.finite(likelihood$loss(0 * ranges[1, ]))) {
    return(obs$response)
  }
  best <- stats::nlminb(0 * ranges[1, ], likelihood$loss, likelihood$gradient,
    lower = ranges[1, ], upper = ranges[2, ]
  )
  moved_family(obs, best$par[own])$response
}

# What a solve has `found`, with the `response` whose parameters have errors.
# Those stretch and shift the linear terms, whose covariance gains an `excess`.
with_latent_errors <- function(found, obs, lambda) {
  own <- seq_along(open_parameters(obs$response))
  eta <- c(found[["scores"]] %||% found$nearest$scores)
  if (!length(own) || !is.null(found$linear[["excess"]])) {
    return(found)
  }
  trend <- linear_trend(found, obs)
  state <- list(eta = eta, alpha = c(found$alpha), trend = trend)
  likelihood <- stretched_likelihood(obs, list(
    eta = eta, penalty = penalty_of(obs, lambda, state)
  ))
  H <- sum(row_frequencies(obs)) * stats::optimHess(
    double(length(own) + 2), likelihood$loss, likelihood$gradient
  )
  if (!all(is.finite(H))) {
    return(found)
  }
  moves <- reml_covariance(list(information = H[-own, -own])) %*% H[-own, own]
  covariance <- reml_covariance(list(
    information = H[own, own] - crossprod(H[-own, own], moves)
  ))
  found$response <- moved_family(obs, 0 * own, sqrt(diag(covariance)))$response
  directions <- cbind(trend - likelihood$centre, link_units(obs$response)$eta)
  moves <- crossprod(design_basis(obs)$Q, obs$w / mean(obs$w) * directions) %*%
    moves / found$signal_sd
  excess <- moves %*% tcrossprod(covariance, moves)
  found$linear <- with_excess(replace(found$linear, "excess", list(excess)))
  for (k in seq_along(found[["nearest"]]$models)) {
    found$nearest$models[[k]]$covariance <- found$linear$covariance
  }
  found
}

linear_trend <- function(found, obs) {
  slopes <- found$linear$coefficients
  c(obs$design %*% replace(slopes, is.na(slopes), 0))
}

# Each row's deviance, or its slope in units of its own standard deviation.
latent_residuals <- function(rows, scores, type) {
  local <- linearise(rows, scores)
  cbind(if (type == "pearson") {
    local$gradient / sqrt(pmax(local$weights, 1e-300))
  } else {
    sign(local$gradient) * sqrt(pmax(row_deviances(rows, scores), 0))
  })
}

latent_response_methods <- list(
  parent = "glm", linearise = latent_linearisation, estimate = estimate_latent,
  with_errors = with_latent_errors, residuals = latent_residuals,
  null = newton_null_state, combines_steps = TRUE,
  log_densities = function(obs, eta) latent_rows(obs, eta)$log,
  penalised_likelihood = function(posterior, state, fit) {
    penalised_log_density(posterior, posterior$lambda, state)
  }
)

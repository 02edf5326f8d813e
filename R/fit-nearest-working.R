# The Gaussian observations that `method = "nearest"` solves for: the responses,
# or a family's working response at its mode. They have
#   systems    as nearest_gls() takes them: one, or one for each coupled class
#   responses  with the offset, and the coefficients `b` that were taken out
#   status     of the steps to the mode
#   finish(alpha, b, S, scores)  the rest of what solve_response() gives

nearest_working <- function(obs, index, lambda, solver, control) {
  if (is_least_squares(obs$response)) {
    return(least_squares_working(obs, index, lambda, control))
  }
  marginal <- marginal_linear(obs, index$whole, lambda, solver)
  basis <- design_basis(obs)
  own <- obs
  if (!is.null(marginal)) {
    own$offset <- obs$offset + drop_single(marginal$trend)
    own$design <- obs$design[, 0, drop = FALSE]
    own$has_intercept <- FALSE
  }
  Q <- obs$design %*% (marginal$linear %||% basis)$map
  fitted <- if (is.null(marginal)) basis$Q else own$design
  state <- nearest_mode(own, fitted, index, lambda, control)
  local <- linearise(obs, state$eta)
  local$weights <- separate_weights(obs, local$weights)
  responses <- cbind(state$eta + local$gradient / local$weights)
  b <- matrix(state$b, ncol = ncol(responses))
  y <- responses - own$offset - fitted %*% b
  systems <- lapply(seq_len(ncol(y)), function(k) {
    list(
      y = y[, k, drop = FALSE], precisions = cbind(local$weights)[, k] / lambda,
      Q = Q, b_is_known = !is.null(marginal),
      covariance = marginal$linear$covariance
    )
  })
  list(
    systems = systems, responses = responses, status = state$status,
    b = if (is.null(marginal)) b else 0,
    finish = function(alpha, b, S, scores) {
      state[c("alpha", "eta")] <- lapply(list(alpha, scores), drop_single)
      state$trend <- drop_single(responses - own$offset - y)
      if (is_coupled(obs$response)) S <- NULL
      list(
        signal_sd = sqrt(family_dispersion(own, lambda, state) / lambda),
        means = double(ncol(y)), working_weights = local$weights,
        linear = if (is.null(marginal)) {
          linear_estimates(basis, b, S, obs$design)
        } else {
          replace(marginal$linear, c("S", "mix"), list(S, NULL))
        }
      )
    }
  )
}

least_squares_working <- function(obs, index, lambda, control) {
  basis <- design_basis(obs)
  start <- least_squares_start(obs, basis$Q)
  system <- list(y = start$y, Q = basis$Q, precisions = obs$w / lambda)
  if (is_centred(obs)) {
    system[c("Q", "b_is_known")] <- list(matrix(1, length(obs$w)), TRUE)
    system$covariance <- mean_variance(obs, index$whole, lambda, control)
  }
  list(
    systems = list(system), responses = obs$y, status = "converged",
    b = if (is_centred(obs)) 0 else start$b,
    finish = function(alpha, b, S, scores) {
      own <- seq_len(ncol(basis$Q))
      list(
        means = start$means,
        signal_sd = signal_sds(obs, index$whole, lambda, start, alpha),
        linear = linear_estimates(
          basis, rows_of(b, own), S[, own, drop = FALSE], obs$design
        )
      )
    }
  )
}

# The `weights` of linearise(), with coupled classes taken apart: each has its
# own curvature, raised by the share that the others add to it. That is exact
# for a row that lies between two classes, and for one that may be of any.
separate_weights <- function(obs, weights) {
  if (!is_coupled(obs$response)) {
    return(weights)
  }
  shares <- weights / rowSums(weights)
  own <- pmax(shares * (1 - shares), 1e-9)
  across <- rowSums(shares^2 * pmax(rowSums(shares^2) - shares^2, 0))
  obs$w * own * (1 + across / rowSums(own^2))
}

# A step of the scores below this leaves the weights right to two digits.
settled_step <- 0.03

# As a state of newton(), for the basis Q.
nearest_mode <- function(obs, Q, index, lambda, control) {
  pivots <- pivot_rows(index, min(128, length(index$first) %/% 8), control)
  state <- glm_state(obs, Q)
  if (state$is_separated) warn_separated()
  proposed <- Inf
  solve <- function(rhs, weights) {
    own <- cbind(separate_weights(obs, weights))
    rhs <- cbind(rhs * weights) / own
    change <- side_by_side(lapply(seq_len(ncol(own)), function(k) {
      working <- list(y = rhs[, k, drop = FALSE], Q = Q)
      working$precisions <- own[, k] / lambda
      nearest_gls(working, index, pivots, NULL, control)[c("alpha", "b")]
    }))
    change$eta <- rhs - lambda * change$alpha / own
    proposed <<- sqrt(sum(own * change$eta^2) / sum(own))
    list(change = lapply(change, drop_single), size = proposed)
  }
  for (widening in noise_widenings(obs, state)) {
    wide <- moved_family(obs, widening)
    state <- newton_step(wide, lambda, state, solve) %||% state
  }
  guess <- if (is_guessed(obs$response)) first_guess(obs) else state$eta
  state <- newton(obs, lambda, state, guess, solve, function(state) {
    if (state$size < settled_step) {
      "converged"
    } else if (is_out_of_time(control)) {
      "max_seconds"
    }
  }, most = 30)
  # The approximation moves with the weights, so a small step may lead uphill.
  if (proposed / link_units(obs$response)$eta < settled_step) {
    state$status <- "converged"
  }
  state[c("alpha", "b", "eta", "status")]
}

is_guessed <- function(response) {
  !is_coupled(response) && !has_heavy_tails(response)
}

# Under heavy tails, the rows far from a start would stay outliers. So the scale
# of the noise comes down from that of the signal, as steps for moved_family().
noise_widenings <- function(obs, state) {
  if (has_heavy_tails(obs$response)) {
    ratio <- stats::quantile(abs(noise_units(obs, state$eta)), 0.9)
    logs <- rev(seq(0, log(max(ratio, 1)), by = 1.5))
    count <- length(open_parameters(obs$response))
    lapply(logs, function(own) c(own, 0)[seq_len(count)])
  }
}

# With bar terms, the linear terms of a family maximise the marginal likelihood
# of some rows; see fit-marginal.R. It gives their `linear` estimates, and their
# `trend` at all rows.
marginal_linear <- function(obs, kernel, lambda, solver) {
  if (!has_marginal_fit(obs, kernel) || !ncol(obs$design)) {
    return(NULL)
  }
  some <- trial_rows(obs, kernel)
  solver[c("nearest", "token")] <- NULL
  linear <- solve_response(some, kernel, lambda, solver, NULL)$linear
  slopes <- replace(linear$coefficients, is.na(linear$coefficients), 0)
  list(linear = linear, trend = obs$design %*% slopes)
}

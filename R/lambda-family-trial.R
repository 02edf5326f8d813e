# The trial of a family, as least_squares_trial() describes it.

# One Newton step from the fit stands for the fit without a row. That flatters a
# tiny lambda on separable data, so the search only walks down from a large one.
family_trial <- function(obs, Q, new_solver) {
  obs <- without_level(obs)
  null <- glm_state(obs, Q)
  is_open <- length(open_parameters(obs$response)) > 0
  if (is_open) {
    null <- newton_in_turns(obs, 0, null, null$eta, linear_solver(Q), 1e-2)
    obs$response <- null$response
    null <- null[c("alpha", "b", "eta")]
  }
  solver <- new_solver(null_weights(obs, null))
  borne_out <- by_fellows(obs, solver)
  real <- which(restored_eta(obs, null$eta, borne_out) != null$eta)
  share <- row_shares(obs)
  flat <- max(sum(share * unit_deviances(obs, null$eta)), 1e-300)
  settled <- if (length(obs$w) <= small_system_rows) 1e-3 else 0.1
  fits <- list(list(
    lambda = Inf, response = obs$response,
    eta = if (is_open) null$eta else first_guess(obs)
  ))
  nearest <- function(lambda) {
    fits[[which.min(abs(log(field_of(fits, "lambda") / lambda)))]]
  }
  fit_at <- function(lambda, obs, is_open) {
    start <- nearest(lambda)
    obs$response <- start$response
    is_flat <- lambda > sum(obs$counts) * solver$unit * 100
    if (is_flat && !is_open) start$eta <- null$eta
    solve <- function(rhs, w) {
      c(solver$solve(cbind(rhs), w, lambda), residual = 0)
    }
    if (is_open) {
      guess <- restored_eta(obs, start$eta, borne_out)
      return(newton_in_turns(obs, lambda, null, guess, solve, settled))
    }
    is_done <- function(state) {
      if (is_settled(state, start$eta, settled, solver)) "converged"
    }
    c(newton(obs, lambda, null, start$eta, solve, is_done, 25), obs["response"])
  }
  list(
    unit = 10 * solver$unit, share = share, is_exact = FALSE,
    refit = function(lambda, w) {
      state <- fit_at(lambda, replace(obs, "w", list(w)), FALSE)
      nearest(lambda)$losses(state$eta) / nearest(lambda)$divisor
    },
    at = function(lambda) {
      state <- fit_at(lambda, obs, is_open)
      state <- with_held_out(obs, lambda, state, solver[["solve_held_out"]])
      eta <- held_out_eta(state)
      losses <- comparable_losses(obs, state$response, eta, null$eta, share)
      obs$response <- state$response
      # Dismissing a real group costs less than fitting it roughly, and a
      # normal prior prefers that too. So such a fit is the last resort.
      is_last_resort <- dismisses(obs, state$eta, real)
      divisor <- flat / if (is_last_resort) 1e8 else 1
      fits[[length(fits) + 1]] <<- c(
        state[c("eta", "response")],
        lambda = lambda, losses = losses, divisor = divisor
      )
      own <- losses(eta)
      residuals <- response_errors(obs, cbind(eta))
      list(
        residuals = replace(residuals, state$found$is_lone, NaN),
        eta = state$eta + obs$level, trend = drop(Q %*% state$b) + obs$level,
        response = obs$response, held_out = eta + obs$level,
        variance = state$found$variance %||% (NaN * eta),
        dispersion = family_dispersion(obs, lambda, state),
        is_unsettled = state[["is_unsettled"]], is_last_resort = is_last_resort,
        error = sum(share * own), losses = own / divisor,
        score = sum(share * own) / divisor,
        evidence = laplace_evidence(obs, lambda, state)
      )
    }
  )
}

# A solver that holds rows out only on request takes a last step for that, which
# leaves about the square of this one. The first goes on from the `guess`.
is_settled <- function(state, guess, settled, solver) {
  if (is.null(solver[["solve_held_out"]])) {
    return(state$size < settled)
  }
  moved <- class_change_size(state$eta - guess, state$weights)
  min(state$size, moved) < sqrt(settled)
}

# One more step, if the solver holds rows out only on request.
with_held_out <- function(obs, lambda, state, solve) {
  if (is.null(solve)) {
    return(state)
  }
  found <- NULL
  moved <- newton_step(obs, lambda, state, function(rhs, w) {
    found <<- solve(rhs, w, lambda)
  })
  state[names(moved)] <- moved
  replace(state, "found", list(found))
}

unit_deviances <- function(obs, eta) {
  row_deviances(obs, eta, rep(1, NROW(eta)))
}

# A function of eta that gives each row's loss. Deviances at different
# parameters do not compare, but likelihoods do. So they are rescaled until,
# at the `held_out` eta, they stand to those of the `flat` model as a Gaussian's
# mean squares would for the same gain in likelihood.
comparable_losses <- function(obs, response, held_out, flat, share) {
  size <- 1
  if (response_method(response, "deviances_compare")) {
    obs$response <- response
  } else if (length(open_parameters(response)) && all(is.finite(held_out))) {
    flat_density <- total_log_density(obs, flat)
    flat_loss <- sum(share * unit_deviances(obs, flat))
    obs$response <- response
    obs$response <- estimated_response(obs, list(
      eta = held_out, held_out = held_out, variance = 0, is_lone = FALSE,
      penalty = 0
    ))
    gain <- (total_log_density(obs, held_out) - flat_density) /
      sum(row_frequencies(obs))
    size <- exp(-2 * gain) * flat_loss /
      max(sum(share * unit_deviances(obs, held_out)), 1e-300)
  }
  function(eta) size * unit_deviances(obs, eta)
}

laplace_evidence <- function(obs, lambda, state) {
  found <- state$found
  if (is.null(found)) {
    return(NaN)
  }
  volume <- found[["volume"]] %||% (
    found$log_determinant - sum(log(lambda / state$weights)) +
      found$log_information + length(state$b) * log(lambda)
  )
  dispersion <- known_dispersion(obs$response)
  loss <- penalised_deviance(obs, lambda, state)
  peak <- if (length(open_parameters(obs$response))) {
    penalised_log_density(obs, lambda, state) +
      length(state$b) * log(dispersion) / 2
  } else if (is.na(dispersion)) {
    -(sum(obs$counts) - length(state$b)) * log(max(loss, 1e-300)) / 2
  } else {
    -loss / dispersion
  }
  peak - volume / 2
}

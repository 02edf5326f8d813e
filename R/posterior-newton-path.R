# A family's fits at several lambda, as least_squares_path() gives them.

# From the largest lambda down, each from the one before.
family_path <- function(obs, Q, kernel, lambda, solver) {
  obs <- without_level(obs)
  state <- null <- glm_state(obs, Q)
  # Few paths need it.
  delayedAssign("held_out", held_out_solver(
    obs, kernel, Q, obs$w, small_system_rows, solver$control
  ))
  unit <- lambda_unit(kernel, obs$x, obs$w)
  fits <- vector("list", length(lambda))
  means <- rep(obs$level, ncol(obs$y))
  scale <- null_gradient(obs, null)
  solver$enough_gradient <- 10 * solver$tol * scale
  for (k in order(lambda, decreasing = TRUE)) {
    guess <- if (is.null(state$status)) first_guess(obs) else state$eta
    own <- with_restored_guess(obs, lambda[k], null, guess, held_out)
    error_of <- optimality(own, lambda[k], scale)
    is_done <- function(state) {
      is_close <- state$size < 0.1 && error_of(state) < 10 * solver$tol
      if (is_close || is_out_of_time(solver$control)) "converged"
    }
    steps <- family_steps(own, kernel, lambda[k], Q, solver)
    start <- state[c("alpha", "b", "eta")]
    state <- unless_too_small(
      newton(own, lambda[k], start, own$guess, steps$solve, is_done, 25),
      lambda[k], unit
    )
    steps$release()
    if (is.null(state) || is_out_of_time(solver$control)) break
    fits[[k]] <- list(alpha = cbind(state$alpha), b = state$b, means = means)
  }
  fits
}

# The observations with a `guess` to start from. Restored rows widen the scale
# of a fit at this lambda, and at the path's own scale they would be lost again.
with_restored_guess <- function(obs, lambda, null, guess, solver) {
  obs$guess <- restored_eta(obs, guess, by_fellows(obs, solver))
  if (identical(obs$guess, guess)) {
    return(obs)
  }
  solve <- function(rhs, w) c(solver$solve(cbind(rhs), w, lambda), residual = 0)
  found <- newton_in_turns(obs, lambda, null, obs$guess, solve, 0.1)
  replace(obs, c("guess", "response"), found[c("eta", "response")])
}

# A family's fits at several lambda, as least_squares_path() gives them.

# From the largest lambda down, each from the one before.
family_path <- function(obs, Q, kernel, lambda, solver) {
  state <- null <- glm_state(obs, Q)
  unit <- lambda_unit(kernel, obs$x, obs$w)
  fits <- vector("list", length(lambda))
  none <- double(ncol(obs$y))
  scale <- null_gradient(obs, null)
  solver$enough_gradient <- 10 * solver$tol * scale
  for (k in order(lambda, decreasing = TRUE)) {
    error_of <- optimality(obs, lambda[k], scale)
    is_done <- function(state) {
      is_close <- state$size < 0.1 && error_of(state) < 10 * solver$tol
      if (is_close || is_out_of_time(solver$control)) "converged"
    }
    steps <- family_steps(obs, kernel, lambda[k], Q, solver)
    guess <- if (is.null(state$status)) first_guess(obs) else state$eta
    start <- state[c("alpha", "b", "eta")]
    state <- unless_too_small(
      newton(obs, lambda[k], start, guess, steps$solve, is_done, 25),
      lambda[k], unit
    )
    steps$release()
    if (is.null(state) || is_out_of_time(solver$control)) break
    fits[[k]] <- list(alpha = cbind(state$alpha), b = state$b, means = none)
  }
  fits
}

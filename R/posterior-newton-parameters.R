# Newton's method for a family that has parameters of its own to estimate.

# As newton(), with the parameters estimated after each step, until neither eta
# nor the weights move by more than `settled`. The state has the `response`.
newton_in_turns <- function(obs, lambda, state, guess, solve, settled) {
  moving <- 0
  for (turn in 1:50) {
    moved <- if (turn == 1) newton_step(obs, lambda, state, solve, guess)
    moved <- moved %||% newton_step(obs, lambda, state, solve)
    if (is.null(moved)) break
    state <- moved
    before <- linearise(obs, state$eta)$weights
    obs$response <- estimated_response(obs, list(
      eta = state$eta, held_out = held_out_eta(state),
      variance = if (lambda > 0) state$found$variance / lambda else 0,
      is_lone = state$found$is_lone, b = state$b,
      penalty = penalty_of(obs, lambda, state)
    ))
    changes <- log(linearise(obs, state$eta)$weights / before)
    moving <- max(state$size, sqrt(mean(changes^2)))
    if (moving < settled) break
  }
  c(state, list(response = obs$response, is_unsettled = moving > 10 * settled))
}

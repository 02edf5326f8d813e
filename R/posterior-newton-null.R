# The fit without the kernel, by the same steps as the fit with it. Unlike those
# of glm.fit(), they always go downhill, and do not depend on the response's
# unit.

# The `solve` of newton_step() for a kernel of zeros.
linear_solver <- function(Q) {
  function(rhs, weights) {
    root <- sqrt(weights)
    b <- qr.coef(qr(Q * root, tol = 1e-12), cbind(rhs * root))
    b[is.na(b)] <- 0
    list(
      alpha = cbind(0 * rhs), b = b, residual = rhs - drop(Q %*% b),
      variance = 0, is_lone = FALSE
    )
  }
}

# As glm_state(). It starts at the response's `centre`, a constant eta.
newton_null_state <- function(obs, Q) {
  solve <- linear_solver(Q)
  centre <- response_method(obs$response, "centre")(obs)
  b <- solve(rep(centre, nrow(Q)), obs$w)$b[, 1]
  state <- list(
    alpha = double(nrow(Q)), b = b, eta = obs$offset + unname(drop(Q %*% b))
  )
  state <- newton_step(obs, 0, state, solve, first_guess(obs)) %||% state
  loss <- penalised_deviance(obs, 0, state)
  if (!is.finite(loss)) {
    abort_no_start(obs$response, "the linear terms give impossible means")
  }
  units <- link_units(obs$response)
  least <- 0.1 * sum(obs$w) * units$weight * units$eta^2
  for (step in 1:100) {
    before <- state$eta
    state <- newton_step(obs, 0, state, solve) %||% state
    gain <- loss - (loss <- penalised_deviance(obs, 0, state))
    if (gain < 1e-8 * (abs(loss) + least)) break
  }
  is_end <- response_method(obs$response, "is_end")(obs)
  is_moving <- abs(state$eta - before) > 0.05 * units$eta
  c(state[c("alpha", "b", "eta")], is_separated = any(is_end & is_moving))
}

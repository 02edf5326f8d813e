# Minimises half the deviance plus lambda alpha' K alpha / 2. A state has
# `alpha`, the coefficients `b` of the basis Q, and
# eta = offset + Q b + K alpha.

moved_state <- function(state, change, share = 1) {
  Map(function(x, dx) x + share * dx, state[names(change)], change)
}

# One step from `state`, with the likelihood linearised at `eta`. It solves for
# the change, so each solve starts from the state at no cost, and need not be
# accurate. `solve(rhs, weights)` returns gls() for rhs, with its `residual`;
# or else the `change` itself, and its `size`. `secant(rhs)` may scale the
# weights of the step.
newton_step <- function(obs, lambda, state, solve, eta = state$eta,
                        secant = function(rhs) 1) {
  local <- linearise(obs, eta)
  rhs <- eta - state$eta +
    (local$gradient - lambda * state$alpha) / local$weights
  gain <- secant(rhs)
  found <- solve(rhs / gain, local$weights * gain)
  if (is.null(found[["change"]])) {
    found <- with_change(found, rhs, lambda, local$weights)
  }
  change <- found$change
  units <- link_units(obs$response)
  before <- penalised_deviance(obs, lambda, state)
  rounding <- 1e-10 * (abs(before) + sum(obs$w) * units$weight * units$eta^2)
  # Under heavy tails `eta` picks a valley, which may lie above the `state`.
  is_leap <- has_heavy_tails(obs$response) && lambda > 0 &&
    !identical(eta, state$eta)
  most <- if (is_leap) Inf else before + rounding
  moved <- halved_until_downhill(obs, lambda, state, change, most)
  if (is.null(moved)) {
    return(NULL)
  }
  if (response_method(obs$response, "combines_steps") && lambda > 0 &&
    identical(eta, state$eta)) {
    moved <- with_earlier_steps(obs, lambda, state, moved, rounding)
  }
  size <- found$size / units$eta
  c(moved, list(size = size, found = found, weights = local$weights))
}

with_change <- function(found, rhs, lambda, weights) {
  alpha <- found$alpha[, 1]
  eta <- rhs - found$residual - lambda * alpha / weights
  c(found, list(
    change = list(alpha = alpha, b = found$b[, 1], eta = eta),
    size = sqrt(weighted_means(cbind(eta^2), weights))
  ))
}

# NULL if no share of the `change` brings the objective down to `most`.
halved_until_downhill <- function(obs, lambda, state, change, most) {
  for (share in 2^-(0:30)) {
    moved <- moved_state(state, change, share)
    after <- penalised_deviance(obs, lambda, moved)
    if (is.finite(after) && isTRUE(after <= most)) {
      return(moved)
    }
  }
  NULL
}

# Steps from `state`, the first by way of `guess`, until `is_done(state)`. The
# result has a `status`.
newton <- function(obs, lambda, state, guess, solve, is_done, most = 100) {
  state <- newton_step(obs, lambda, state, solve, guess) %||% state
  secant <- response_method(obs$response, "secant")
  for (step in seq_len(most)) {
    status <- if (!is.null(state$size)) is_done(state)
    if (!is.null(status)) break
    moved <- newton_step(obs, lambda, state, solve, secant = secant)
    if (is.null(moved)) {
      status <- "stagnated"
      break
    }
    state <- moved
  }
  c(state, list(status = status %||% "max_epochs"))
}

# The exact `solve` of newton_step(), which also keeps S = A^-1 Q up to date
# with the weights; and `work()`, the `last` solution and all the `epochs`.
# `release()` frees what it holds outside R. The work's `resume` lets a later
# solver go on, as its `resumed`; after a solve that was cut short, it has that
# as `x0`, to take the same step again.
step_solver <- function(obs, kernel, lambda, Q, solver, accuracy = 0.01) {
  resume <- solver[["resumed"]]
  solver$checkpoint <- solver$control$callback <- NULL
  S <- resume[["S"]] %||% (0 * Q)
  image <- resume[["image"]] %||% (0 * Q)
  last <- NULL
  epochs <- 0
  solve <- function(rhs, weights) {
    A <- krr_operator(obs$x, kernel, lambda, weights)
    b <- unname(cbind(rhs, Q - image - A$ridge * S))
    # The gradient is the weights times the residual.
    share <- sqrt(sum((weights * rhs)^2) / sum(rhs^2)) / max(weights)
    if (has_heavy_tails(obs$response)) {
      # An error beyond the scale of the noise would pass for outliers.
      size <- sqrt(mean(weights * rhs^2)) / link_units(obs$response)$eta
      share <- share / max(size, 1)
    }
    solver$tol <- max(accuracy * min(share, 1, na.rm = TRUE), 1e-9)
    solver$max_epochs <- max(solver$max_epochs - epochs, 0)
    solver$x0 <- if (is.null(last)) resume[["x0"]]
    run <- solve_ridge(A, b, solver)
    resume <<- list(S = S, image = image, x0 = run$solution)
    solved <- run$solution$x
    residual <- run$residual
    if (!length(residual)) {
      # There was no time to find out what the step does.
      solved[] <- 0
      residual <- b
    }
    last <<- run$solution
    epochs <<- epochs + last$epochs
    S <<- S + solved[, -1, drop = FALSE]
    image <<- Q - residual[, -1, drop = FALSE] - A$ridge * S
    if (!can_go_on(last)) resume <<- list(S = S, image = image)
    found <- gls(cbind(solved[, 1], S), Q)
    found$residual <- without_basis(residual, found$b)[, 1]
    found
  }
  list(
    solve = solve, release = function() NULL,
    work = function() list(last = last, epochs = epochs, resume = resume)
  )
}

family_steps <- function(obs, ...) {
  response_method(obs$response, "step_solver")(obs, ...)
}

# The size of the objective's gradient without the kernel.
null_gradient <- function(obs, null) {
  units <- link_units(obs$response)
  least <- 1e-3 * sqrt(sum(obs$w^2)) * units$weight * units$eta
  max(sqrt(sum(linearise(obs, null$eta)$gradient^2)), least)
}

# A function of a state: the size of its gradient, relative to that `scale`.
optimality <- function(obs, lambda, scale) {
  function(state) {
    gradient <- linearise(obs, state$eta)$gradient - lambda * state$alpha
    sqrt(sum(gradient^2)) / scale
  }
}

# As solve_least_squares(), for a family. `guess` is an eta to start from.
solve_family <- function(obs, kernel, lambda, solver, guess = NULL) {
  check_number(lambda, "lambda", positive = TRUE)
  basis <- design_basis(obs)
  log <- newton_log(obs, kernel, lambda, solver)
  on.exit(log$close())
  obs <- without_level(obs)
  if (!is.null(guess)) guess <- guess - obs$level
  null <- glm_state(obs, basis$Q)
  if (null$is_separated) warn_separated()
  start <- log$resume %||% if (is.null(log$start)) {
    list(state = null, guess = guess %||% first_guess(obs))
  } else {
    start_at(log$start, obs, kernel, lambda, basis$Q, null, solver$control)
  }
  log$begin(start)
  solver$resumed <- start[["steps"]]
  scale <- null_gradient(obs, null)
  solver$enough_gradient <- solver$tol * scale
  steps <- family_steps(obs, kernel, lambda, basis$Q, solver)
  on.exit(steps$release(), add = TRUE)
  error_of <- optimality(obs, lambda, scale)
  # The weights and S lag a step behind. Small systems can afford one more.
  is_small <- nrow(obs$x) <= small_system_rows
  settled <- if (is_small) max(solver$tol, 1e-7) else Inf
  is_done <- function(state) {
    error <- error_of(state)
    goes_on <- log$note(state, error, steps$work())
    if (error <= solver$tol && (state$size <= settled || null$is_separated)) {
      "converged"
    } else if (is_out_of_time(solver$control)) {
      "max_seconds"
    } else if (!goes_on) {
      "callback"
    } else if (steps$work()$epochs >= solver$max_epochs) {
      "max_epochs"
    } else if (state$size < 1e-13) {
      "stagnated"
    }
  }
  state <- newton(obs, lambda, start$state, start$guess, steps$solve, is_done)
  solution <- log$finish(state, error_of(state), steps$work())
  warn_unless_converged(solution, "A larger `lambda` is easier.")
  S <- if (!is_coupled(obs$response)) state$found$S %||% (0 * basis$Q)
  list(
    alpha = cbind(state$alpha), solution = solution,
    signal_sd = sqrt(family_dispersion(obs, lambda, state)) / sqrt(lambda),
    scores = cbind(state$eta + obs$level), means = double(ncol(obs$y)),
    working_weights = state$weights %||% linearise(obs, state$eta)$weights,
    linear = with_level(linear_estimates(basis, state$b, S, obs$design), obs)
  )
}

warn_separated <- function() {
  warn(
    "separated", "The intercept or the linear terms fit some responses ",
    "exactly, as with separated classes or a group whose counts are all zero. ",
    "Their coefficients have no finite estimate."
  )
}

# The `state` and `guess` for newton(), from any alpha with the best linear
# terms for it. The steps keep Q' alpha as it is, so that is made 0 first.
start_at <- function(alpha, obs, kernel, lambda, Q, null, control) {
  alpha <- alpha - obs$w / mean(obs$w) * Q %*% crossprod(Q, alpha)
  if (is_coupled(obs$response)) alpha <- centred_rows(alpha)
  shifted <- obs
  shifted$offset <- obs$offset +
    drop_single(kernel_cross(kernel, obs$x, obs$x, alpha, control))
  state <- glm_state(shifted, Q)[c("alpha", "b", "eta")]
  state$alpha[] <- alpha
  is_better <- penalised_deviance(obs, lambda, state) <
    penalised_deviance(obs, lambda, null)
  list(state = if (isTRUE(is_better)) state else null, guess = state$eta)
}

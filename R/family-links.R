# What Newton's method asks of a family, near some scores `eta`.

# Where the link gives no valid mean, the end of the range that `eta` has
# passed. A falling link, such as 1 / mu, passes the upper end at its pole.
family_mean <- function(response, eta) {
  ends <- mean_range(response)
  is_falling <- response$linkfun(0.25) > response$linkfun(0.5)
  rows <- which(!is.na(eta))
  mu <- if (length(rows)) suppressWarnings(response$linkinv(eta[rows])) else 0
  mu[is.na(mu) | mu < ends[1]] <- if (is_falling) ends[2] else 0
  if (!is_falling) mu[eta[rows] == -Inf] <- 0
  replace(eta, rows, pmin(mu, ends[2]))
}

mean_range <- function(response) response_method(response, "range")(response)

# The sizes of an ordinary change in `eta` and of a row's working `weight`, to
# which floors and tolerances are relative.
link_units <- function(response) response_method(response, "units")(response)

first_guess <- function(obs) response_method(obs$response, "guess")(obs)

# The `gradient` of the log-likelihood in eta, and the `weights` of a step. Any
# positive weights lead downhill, so their floor does not move the optimum.
linearise <- function(obs, eta) {
  response_method(obs$response, "linearise")(obs, eta)
}

# The fit without the kernel, as a state of newton(). If the linear terms
# separate the responses there is no optimum, and each further step moves it.
glm_state <- function(obs, Q) response_method(obs$response, "null")(obs, Q)

abort_no_start <- function(response, reason) {
  abort(
    "argument", "The ", response$link, " link finds no valid start for these ",
    "data: ", reason, "."
  )
}

linearised_response <- function(obs, eta, trend) {
  local <- linearise(obs, eta)
  # Tiny weights would make outliers.
  least <- 0.01 * obs$w * stats::median(local$weights / obs$w)
  w <- pmax(local$weights, least)
  list(y = cbind(eta - obs$offset - trend + local$gradient / w), w = w)
}

# lambda alpha' K alpha, without a product with K. A state in which Q' alpha is
# not 0 has the `trend` of its linear terms.
penalty_of <- function(obs, lambda, state) {
  effect <- state$eta - obs$offset - state[["trend"]] %||% 0
  lambda * sum(state$alpha * effect)
}

penalised_deviance <- function(obs, lambda, state) {
  (sum(row_deviances(obs, state$eta)) + penalty_of(obs, lambda, state)) / 2
}

# As for least squares, the penalty makes up for the noise that the kernel has
# fitted. Without a kernel, this is Pearson's estimate, as in glm().
family_dispersion <- function(obs, lambda, state) {
  known <- known_dispersion(obs$response)
  if (!is.na(known)) {
    return(known)
  }
  mu <- obs$response$linkinv(state$eta)
  pearson <- sum(obs$w * (obs$y[, 1] - mu)^2 / obs$response$variance(mu))
  (pearson + max(penalty_of(obs, lambda, state), 0)) /
    max(sum(cell_counts(obs)) - length(state$b), 1)
}

# NaN if `max_seconds` left no time for a step.
held_out_eta <- function(state) {
  each <- state$alpha / (state$found[["counts"]] %||% 1)
  state$eta - each * (state$found$variance %||% NaN)
}

# The mode of the posterior under a family, for a kernel at lambda = 1. Here the
# linear terms are a part of the offset, and eta = offset + K alpha.

# The slope of the log-likelihood in eta, its curvature as `weights`, and the
# slope of their logarithm as `bend`. Where the likelihood is flat or convex, a
# share of Fisher's weights stands in.
observed_curvature <- function(obs, eta) {
  local <- linearise(obs, eta)
  if (is_coupled(obs$response)) {
    return(local)
  }
  h <- 1e-4 * link_units(obs$response)$eta
  ends <- lapply(c(-h, h), function(shift) {
    suppressWarnings(linearise(obs, eta + shift))
  })
  slopes <- lapply(ends, `[[`, "gradient")
  weights <- (slopes[[1]] - slopes[[2]]) / (2 * h)
  bend <- (2 * local$gradient - slopes[[1]] - slopes[[2]]) / h^2 / weights
  weak <- which(!is.finite(bend) | weights < local$weights / 20)
  bend[weak] <- (ends[[2]]$weights - ends[[1]]$weights)[weak] /
    (2 * h * local$weights[weak])
  list(
    gradient = local$gradient, bend = replace(bend, !is.finite(bend), 0),
    weights = replace(weights, weak, local$weights[weak] / 20)
  )
}

# The Gaussian observations of K alpha that have this `local` slope and
# curvature, as evaluation() takes them. Classes have the lifted_rows().
working_rows <- function(obs, eta, local) {
  effect <- eta - obs$offset
  if (is_coupled(obs$response)) {
    rows <- lifted_rows(obs, local$weights, local$gradient)
    rows$y <- rowSums(rows$x[, -1] * rows_of(effect, rows$x[, 1])) + rows$slopes
    rows$points <- obs$x
  } else {
    rows <- list(
      x = obs$x, w = local$weights, y = effect + local$gradient / local$weights
    )
  }
  rows[c("y", "Q")] <- list(cbind(rows$y), matrix(0, length(rows$w), 0))
  c(rows, list(has_dispersion = FALSE, effects = obs[["effects"]]))
}

# The state that solves the working `rows`.
working_solution <- function(obs, rows, alpha, kernel, control) {
  alpha <- if (is_coupled(obs$response)) {
    unname(rowsum(rows$x[, -1] * c(alpha), rows$x[, 1]))
  } else {
    alpha[, 1]
  }
  effect <- if (is.matrix(alpha) || !is_exact_likelihood(rows)) {
    drop_single(kernel_cross(kernel, obs$x, obs$x, cbind(alpha), control))
  } else {
    rows$y[, 1] - alpha / rows$w
  }
  list(alpha = alpha, eta = obs$offset + unname(effect))
}

# Newton's steps by way of the `guess` of eta. The result has `alpha`, `eta`,
# the `local` curvature, the working `rows`, and the `volume`, which is
# log det(I + W K). NULL if there is no valid fit, or no time.
posterior_mode <- function(obs, kernel, guess, control) {
  state <- list(alpha = 0 * guess, eta = obs$offset + 0 * guess)
  eta <- guess
  last <- Inf
  for (step in 1:100) {
    local <- observed_curvature(obs, eta)
    rows <- working_rows(obs, eta, local)
    found <- if (!is_out_of_time(control)) {
      evaluation(rows, kernel, control, FALSE)
    }
    if (!is_finite_doubles(found$alpha)) {
      return(NULL)
    }
    target <- working_solution(obs, rows, found$alpha, kernel, control)
    size <- sqrt(sum(local$weights * (target$eta - eta)^2) / sum(local$weights))
    size <- size / link_units(obs$response)$eta
    if (has_settled(size, last, rows)) {
      state <- target
      break
    }
    most <- (1 + 1e-10) * penalised_deviance(obs, 1, state) + 1e-300
    change <- moved_state(target, state, -1)
    state <- halved_until_downhill(obs, 1, state, change, most) %||% state
    if (identical(eta, state$eta)) break
    eta <- state$eta
    last <- size
  }
  if (is.finite(penalised_deviance(obs, 1, state))) {
    volume <- found[["volume"]] + sum(log(rows$w))
    c(state, list(local = local, rows = rows, volume = volume))
  }
}

# Rounding, or a solver's tolerance, may end the progress of the steps.
has_settled <- function(size, last, rows) {
  tol <- if (is_exact_likelihood(rows)) 1e-8 else 1e-3
  size < tol || size < 100 * tol && size > last / 2
}

# The slope of the `volume` in each row's eta, as a response of the working
# rows. `entries` are those of the inverse of their system.
volume_slopes <- function(obs, mode, entries) {
  rows <- seq_along(mode$rows$w)
  if (!is_coupled(obs$response)) {
    leverages <- 1 - entries(rows, rows) / mode$rows$w
    return(leverages * mode$local$bend / mode$rows$w)
  }
  # With l a class's loadings in a row's block H of the hat matrix, and p its
  # probability, the slope is r - p sum(r) for r = l' H l / (w p).
  weights <- mode$local$weights
  blocks <- chunks(length(rows), nrow(weights))
  r <- 0
  for (i in blocks) {
    for (j in blocks) {
      r <- r + ((i == j) - entries(i, j)) *
        mode$rows$x[i, -1, drop = FALSE] * mode$rows$x[j, -1, drop = FALSE]
    }
  }
  r <- r / weights
  lifted_rows(obs, weights, r - weights * rowSums(r) / rowSums(weights))$slopes
}

# Solves with K + 1 / precisions in time linear in the rows, by pivots and
# Vecchia's approximation; see src/models/vecchia_inverse.h.
#
# A smoother predicts some columns of values at any point. It has the
# `coefficients` of the pivots, the `effects`, and the sites' `means` of what
# those have `left` of the values.

# The inverse holds up to 8 bytes a site for each. It only serves the pivots and
# the linear terms, so it needs fewer neighbours than a prediction does.
inverse_neighbours <- function(index, neighbours = NULL) {
  n <- length(index$first)
  wanted <- max(neighbours, if (n <= 1000) n else 48)
  min(wanted, n, max(16, 1.5e8 %/% n))
}

# As C++ takes it. The `pivots` are rows.
nearest_system <- function(index, pivots, precisions) {
  list(
    rows = index$pointer, pivots = index$sites[pivots],
    noise = 1 / c(site_sums(index, precisions))
  )
}

# `use(inverse)`, which is without the effects. It has the `precisions`, the
# `core`, `solve(v)`, and `draws(count)` that have it as their covariance.
with_inverse <- function(index, pivots, precisions, neighbours, control, use) {
  system <- nearest_system(index, pivots, precisions)
  size <- inverse_neighbours(index, neighbours)
  bytes <- 8 * size * length(index$first)
  collect_before(bytes)
  check_memory(bytes, "The fit", control = control)
  built <- native(cpp_vecchia_inverse(system, size, nearest_session(control)))
  on.exit(cpp_release_vecchia(built$inverse))
  sites <- index$sites
  # From the sites' solution, and the rows' own as if there were no kernel.
  at_rows <- function(alpha, own) {
    if (length(index$first) == length(sites)) {
      return(alpha)
    }
    shared <- (alpha - site_sums(index, own)) * system$noise
    own + precisions * rows_of(shared, sites)
  }
  normals <- function(rows, count) matrix(stats::rnorm(rows * count), rows)
  use(list(
    precisions = precisions, core = built$core,
    solve = function(v) {
      means <- site_means(index, v, precisions)
      found <- native(cpp_vecchia_solve(built$inverse, means, runtime(control)))
      found$alpha <- at_rows(found$alpha, precisions * (v - means[sites, ]))
      found
    },
    draws = function(count) {
      z <- normals(length(index$first) + length(pivots), count)
      alpha <- native(cpp_vecchia_draws(built$inverse, z, runtime(control)))
      at_rows(alpha, sqrt(precisions) * normals(length(sites), count))
    }
  ))
}

# These calls are not cut short, since they would leave nothing.
nearest_session <- function(control) {
  session <- timed_session(replace(control, "max_seconds", Inf), 1)
  c(session, list(show_progress = control[["bar"]]$show))
}

# The smoother of the columns `v`, with their `alpha`.
nearest_solution <- function(index, inverse, v) {
  u <- matrix(0, 0, ncol(v))
  if (!is.null(index[["effects"]])) {
    sums <- effects_sums(index$effects, inverse$solve(v)$alpha)
    u <- solved_effects(index$effects, inverse, sums, 1e-6)
    v <- v - effects_at(index$effects, u)
  }
  c(inverse$solve(v), list(effects = u, left = v))
}

# For the `working` observations, with their `y`, basis `Q` and `precisions`:
# the result of gls() and the `model` that a fit keeps. That has the `core`, the
# `covariance` of b, and the smoother of what b leaves of y, and then of Q. If
# `b_is_known`, it is 0, and its covariance may be given.
nearest_gls <- function(working, index, pivots, neighbours, control) {
  Q <- working$Q
  found <- with_inverse(
    index, pivots, working$precisions, neighbours, control, function(inverse) {
      c(nearest_solution(index, inverse, cbind(working$y, Q)), inverse["core"])
    }
  )
  collect_before(16 * length(found$alpha))
  linear <- gls(found$alpha, Q)
  own <- seq_len(ncol(working$y))
  is_fitted <- !isTRUE(working[["b_is_known"]])
  if (!is_fitted) {
    linear$b[] <- 0
    linear$alpha <- found$alpha[, own, drop = FALSE]
  }
  model <- lapply(found[c("coefficients", "effects", "left")], function(all) {
    all[, own] <- without_basis(all, linear$b)
    unname(all)
  })
  covariance <- working[["covariance"]] %||% linear_covariance(Q, linear$S)
  linear$model <- c(model, found["core"], list(
    covariance = covariance, is_fitted = is_fitted, given = neighbours
  ))
  linear
}

# Below this, the blocks are singular to rounding.
least_ridge <- function(obs, kernel, lambda) {
  rows <- scattered_rows(length(obs$w), 1000)
  max(lambda, 1e-12 * lambda_unit(kernel, rows_of(obs$x, rows), obs$w[rows]))
}

# That of the plain average of the responses, from some of the rows.
mean_variance <- function(obs, kernel, lambda, control) {
  rows <- scattered_rows(length(obs$w), small_system_rows)
  u <- cbind(obs$w[rows] / sum(obs$w[rows]))
  x <- rows_of(obs$x, rows)
  crossprod(u, kernel_cross(kernel, x, x, u, control)) + lambda / sum(obs$w)
}

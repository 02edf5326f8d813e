# The marginal likelihood under a family, by Laplace's approximation: minus
# twice its logarithm is the penalised deviance at the mode, over the
# dispersion, plus log det(I + W K). Its values are those of the kernel's space,
# the coefficients of the linear terms, and the family's open parameters.

# The linear terms' basis `Q`, with entries of about 1. Its signs do not depend
# on the rows. `sizes` turn design_basis() into it.
unit_basis <- function(obs) {
  basis <- design_basis(obs)
  kept <- setdiff(seq_len(ncol(obs$design)), basis$aliased)
  sizes <- sign(basis$map[cbind(kept, seq_along(kept))]) * sqrt(length(obs$w))
  list(Q = scale_columns(basis$Q, sizes), sizes = sizes)
}

# For classes they are those of each later class against the first.
linear_scores <- function(Q, coefficients, response) {
  if (!is_coupled(response)) {
    return(drop(Q %*% coefficients))
  }
  count <- length(response$classes) - 1
  centred_rows(cbind(0, Q %*% matrix(coefficients, ncol(Q), count)))
}

# The coefficients of the least-squares fit to a `trend`, less the level.
trend_coefficients <- function(obs, trend) {
  Q <- unit_basis(obs)$Q
  trend <- cbind(trend) - without_level(obs)$level
  if (ncol(trend) > 1) trend <- trend[, -1, drop = FALSE] - trend[, 1]
  c(crossprod(Q, obs$w * trend)) / colSums(obs$w * Q^2)
}

# As descent() takes it, with the `kinds` of its values. It starts from the
# `coefficients` and the `eta` of the `start`, which may fix a `dispersion`.
# `at(values)` gives the mode there, with its `obs`, which are without their
# level. The linear terms' values are in the `unit` of an ordinary change.
laplace_likelihood <- function(obs, space, start, control) {
  obs <- without_level(obs)
  start$eta <- start$eta - obs$level
  Q <- unit_basis(obs)$Q
  unit <- link_units(obs$response)$eta
  kinds <- rep(c("kernel", "linear", "family"), c(
    length(space$bounds), length(start$coefficients),
    length(open_parameters(obs$response))
  ))
  kernel_at <- function(values) space$at(values[kinds == "kernel"])
  first <- working_rows(obs, start$eta, linearise(obs, start$eta))
  first <- with_effects(first, space$at(0 * space$bounds), control)
  obs$effects <- first[["effects"]]
  mode <- list(eta = start$eta)
  dispersion <- start[["dispersion"]]
  before <- NULL
  at <- function(values) {
    if (!identical(values, mode[["values"]])) {
      own <- moved_family(obs, values[kinds == "family"])
      coefficients <- start$coefficients + unit * values[kinds == "linear"]
      own$offset <- obs$offset + linear_scores(Q, coefficients, obs$response)
      found <- posterior_mode(own, kernel_at(values), mode$eta, control)
      if (is.null(found)) {
        return(NULL)
      }
      mode <<- c(found, list(
        obs = own, values = values, kernel = kernel_at(values), Q = unit * Q,
        kinds = kinds
      ))
    }
    mode
  }
  # A free dispersion is estimated wherever the slopes are, and held in between.
  gradient_at <- function(values, probes, is_held = FALSE) {
    mode <- at(values)
    if (is.null(mode)) {
      return(NULL)
    }
    if (!is_held) {
      dispersion <<- start[["dispersion"]] %||%
        family_dispersion(mode$obs, 1, mode)
    }
    checked_slopes(mode$rows, mode$kernel, control, probes, function(probes) {
      laplace_slopes(mode, space, dispersion_at(mode), probes, control)
    })
  }
  dispersion_at <- function(mode) {
    known <- known_dispersion(mode$obs$response)
    if (is.na(known)) dispersion else known
  }
  ranges <- cbind(
    outer(c(-1, 1), c(space$bounds, rep(30, sum(kinds == "linear")))),
    parameter_ranges(obs$response)
  )
  list(
    bounds = c(diff(ranges)) / 2, centres = colMeans(ranges), kinds = kinds,
    unit = unit,
    is_exact = is_exact_likelihood(first),
    at = at, gradient_at = gradient_at,
    loss = function(values) {
      mode <- at(values)
      if (is.null(mode)) NaN else marginal_loss(mode, dispersion_at(mode))$loss
    },
    slopes = function(values, probes) {
      before <<- with_secant(gradient_at(values, probes), values, before)
    }
  )
}

# The `loss`, and the `nodes` of the quadrature if that improves it.
marginal_loss <- function(mode, dispersion) {
  nodes <- group_quadrature(mode, dispersion)
  loss <- joint_loss(mode$obs, mode, dispersion)
  list(loss = loss + mode$volume - 2 * sum(nodes$gains), nodes = nodes)
}

# Of the data and the effects. Deviances under different parameters do not
# compare.
joint_loss <- function(obs, state, dispersion) {
  if (length(open_parameters(obs$response))) {
    -2 * penalised_log_density(obs, 1, state)
  } else {
    2 * penalised_deviance(obs, 1, state) / dispersion
  }
}

# As reml_slopes(), but with the `expected` curvature. The mode moves with each
# value and the volume with the mode, which takes one more solve, for the
# `bends`.
laplace_slopes <- function(mode, space, dispersion, probes, control) {
  rows <- mode$rows
  found <- evaluation(rows, mode$kernel, control, TRUE, probes)
  values <- mode$values[mode$kinds == "kernel"]
  images <- if (is_finite_doubles(found$alpha)) {
    cbind(
      matrix(0, length(rows$w) + max(1, ncol(probes$left)), 0),
      derivative_images(found, space, values, control)
    )
  }
  if (!identical(ncol(images), length(values))) {
    return(NULL)
  }
  own <- seq_along(rows$w)
  Q <- mode$Q
  if (is_coupled(mode$obs$response)) {
    Q <- by_class(rows_of(Q, rows$x[, 1]), rows$x[, -(1:2), drop = FALSE])
  }
  U <- cbind(images[own, , drop = FALSE], Q)
  bends <- volume_slopes(mode$obs, mode, found$entries)
  solved <- found$project(cbind(bends, U))
  is_linear <- seq_len(ncol(U)) > length(values)
  shares <- c(crossprod(U, found$alpha)) / dispersion
  traces <- images[-own, , drop = FALSE]
  gradient <- c(crossprod(U, solved[, 1])) - (1 + is_linear) * shares +
    c(colMeans(traces), double(ncol(Q)))
  curvature <- crossprod(U, solved[, -1]) / dispersion *
    outer(is_linear, is_linear, `==`) * (1 + is_linear)
  family <- family_slopes(mode, found$entries, bends - solved[, 1] / rows$w)
  expected <- diag(c(0 * gradient, family$curvature), length(mode$values))
  expected[seq_along(shares), seq_along(shares)] <-
    (curvature + t(curvature)) / 2
  marginal <- marginal_loss(mode, dispersion)
  list(
    loss = marginal$loss, expected = expected, dispersion = dispersion,
    gradient = quadrature_gradient(mode, marginal$nodes, dispersion) %||%
      c(gradient, family$gradient),
    shares = shares * !is_linear,
    probe_share = probe_share(
      traces, gradient[!is_linear], diag(curvature)[!is_linear]
    )
  )
}

# The `gradient` in the family's parameters, and a rough `curvature`. A change
# in the rows' slopes moves the volume by the `response` to it.
family_slopes <- function(mode, entries, response) {
  count <- length(open_parameters(mode$obs$response))
  rows <- seq_along(mode$rows$w)
  ends <- vapply(seq_len(count), function(k) {
    leverages <- 1 - entries(rows, rows) / mode$rows$w
    vapply(c(-1e-2, 0, 1e-2), function(step) {
      obs <- moved_family(mode$obs, step * (seq_len(count) == k))
      local <- observed_curvature(obs, mode$eta)
      joint_loss(obs, mode) + sum(leverages * log(local$weights)) +
        sum(response * local$gradient)
    }, double(1))
  }, double(3))
  list(
    gradient = c(c(-1, 0, 1) %*% ends) / 2e-2,
    curvature = abs(c(c(1, -2, 1) %*% ends)) / 1e-4
  )
}

# The expected curvature can be several times the real one, as for events in
# small groups. So the steps so far correct it, as in BFGS.
with_secant <- function(slopes, values, before) {
  if (is.null(slopes)) {
    return(NULL)
  }
  H <- slopes$expected
  if (!is.null(before)) {
    # Each value's scale follows the expected curvature.
    scales <- sqrt((diag(H) + 1e-12) / (diag(before$expected) + 1e-12))
    H <- before$curvature * outer(scales, scales)
    step <- values - before$values
    change <- slopes$gradient - before$gradient
    image <- c(H %*% step)
    if (sum(step * change) > 0.05 * sum(step * image) && any(image != 0)) {
      H <- H - tcrossprod(image) / sum(step * image) +
        tcrossprod(change) / sum(step * change)
    }
  }
  c(slopes, list(curvature = H, values = values))
}

# The curvature at the end of a descent, by differences for the values that are
# `measured`, and for the others as it is expected. That says nothing of how a
# family's parameters go with the rest, so they are always measured.
measured_curvature <- function(likelihood, found, measured) {
  slopes <- found$slopes
  H <- slopes$expected
  step <- if (likelihood$is_exact) 1e-3 else 0.1
  for (j in which(measured | likelihood$kinds == "family")) {
    values <- replace(slopes$values, j, slopes$values[j] + step)
    moved <- likelihood$gradient_at(values, slopes$probes, TRUE)
    if (is.null(moved)) {
      return(slopes$expected)
    }
    H[, j] <- H[j, ] <- (moved$gradient - slopes$gradient) / step
  }
  # Where the likelihood is flat, the differences may have either sign.
  sizes <- sqrt(abs(diag(H)) + 1e-12)
  parts <- eigen(H / outer(sizes, sizes), symmetric = TRUE)
  crossprod(sqrt(abs(parts$values)) * t(sizes * parts$vectors))
}

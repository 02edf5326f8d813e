# Solves the Newton steps of krr_multinomial(). Their `weights` have a column
# for each class: a row's weight times its probability. The header
# class_inverse.h states the system.

# The `rank` of the factors together, and the `size` of a block, as near to
# those `wanted` as memory allows. Each class has its own inverse of a block.
class_plan <- function(K, classes, wanted, control) {
  n <- K$n
  wanted <- pmin(wanted, c(n * classes, n))
  bytes <- function(share) {
    rank <- wanted[[1]] * share
    size <- wanted[[2]] * share
    operator_bytes(K) + 8 * (n * (classes + 1) * (2 * size + 16) +
      2 * n * rank + 2 * rank^2 + min(n, 12 * size) * (rank + 3 * size))
  }
  budget <- memory_budget(control, bytes(1))
  # Beyond a few gigabytes, more does not repay its cost.
  most <- min(budget, max(bytes(1 / 8), 4e9))
  share <- max(1, largest_fitting(function(k) bytes(k / 16), most, 16)) / 16
  check_memory(bytes(share), "A fit of these classes", budget = budget)
  list(
    rank = floor(wanted[[1]] * share), size = ceiling(wanted[[2]] * share),
    budget = budget - bytes(share)
  )
}

# Stored if it is small, since many steps will use it.
class_operator <- function(obs, kernel, control) {
  K <- as_operator(new_kernel_operator(obs$x, kernel))
  bytes <- 32 * K$n^2
  if (K$n > small_system_rows || bytes > memory_budget(control, bytes)) {
    return(K)
  }
  entries <- native(cpp_as_matrix(K, runtime(control)))
  new_operator("dense", K$n, matrix = entries)
}

# NULL if the time is up. It holds memory until it is released or collected.
class_inverse <- function(K, factors, settings, control) {
  if (!is_out_of_time(control)) {
    native(cpp_class_inverse(K, factors, settings, timed_session(control, 1)))
  }
}

# As newton_step() wants it. `step` is as for cpp_class_step(), but has the
# `weights` and `lambda`. If the time is up, nothing moves.
class_step <- function(K, inverse, step, control) {
  step$d <- step$weights / step$lambda
  found <- if (!is.null(inverse) && !is_out_of_time(control)) {
    native(cpp_class_step(K, inverse, step, timed_session(control, 1)))
  }
  class_change(found %||% list(
    alpha = 0 * step$v, b = matrix(0, ncol(step$Q), ncol(step$v)),
    eta = 0 * step$v, passes = 0, precision = NaN, log_determinant = NaN
  ), step$weights)
}

class_curvatures <- function(weights) weights * (1 - weights / rowSums(weights))

weighted_centred <- function(values, weights) {
  values - rowSums(values * weights) / rowSums(weights)
}

# An inverse serves only weights close to those it was `built_at`, and tiny ones
# swing widely. Holding those back costs Newton's method little. NULL if it
# would take more than a trifle of the curvature.
weights_near <- function(weights, built_at) {
  near <- pmin(pmax(weights, built_at / 1.5), built_at * 1.5)
  own <- lapply(list(weights, near), class_curvatures)
  sums <- own[[1]] + own[[2]] + 1e-300
  if (sum((own[[1]] - own[[2]])^2 / sums) < 1e-7 * sum(sums)) near
}

# Low-rank factors of K, of the plan's rank together. Each class has its own,
# which is best where the class is in doubt. Two classes can share one.
class_factors <- function(K, diagonal, weights, lambda, plan, control) {
  curvature <- class_curvatures(weights)
  if (ncol(weights) == 2) curvature <- curvature[, 1, drop = FALSE]
  sizes <- sqrt(colSums(curvature))
  lapply(seq_along(sizes), function(k) {
    root <- sqrt(curvature[, k] + 1e-4 * mean(curvature[, k]))
    weighted <- new_operator("lifted", K$n,
      of = K, sites = seq_len(K$n), loadings = cbind(root)
    )
    own <- min(floor(plan$rank * sizes[k] / sum(sizes)), K$n)
    tol <- min(100 * lambda / sum(root^2 * diagonal), 0.5)
    factor <- rounded_cholesky(weighted, own, control, tol)$factor
    list(factor = factor, scales = 1 / root)
  })
}

# What a solver of steps `found`, with its `change` and that change's `size`.
class_change <- function(found, weights) {
  found$change <- lapply(found[c("alpha", "b", "eta")], centred_rows)
  replace(found, "size", class_change_size(found$eta, weights))
}

class_change_size <- function(change, weights) {
  shifts <- weighted_centred(change, weights)
  sqrt(sum(weights * shifts^2) / max(sum(class_curvatures(weights)), 1e-300))
}

# Newton's method leaves an error of about the `size` of its last step, times
# the present one. More accuracy is wasted, and so is more than the fit needs.
class_step_tolerance <- function(size, gradient, solver) {
  needed <- solver$enough_gradient / gradient / 2
  if (size == Inf) 0.03 else min(max(size / 3, needed, 3e-3), 0.1, na.rm = TRUE)
}

# Would rounding the factors to single precision be lost in each row's `noise`,
# and rounding the linear terms within `tol`? `diagonal` is that of K.
may_round <- function(diagonal, noise, tol) {
  length(diagonal) > small_system_rows && tol >= 1e-8 &&
    all(diagonal < 1e4 * noise) && abs(log10(max(diagonal))) < 30
}

# As step_solver().
class_step_solver <- function(obs, kernel, lambda, Q, solver) {
  if (!solver$method %in% c("auto", "pcg")) {
    abort(
      "argument", "`krr_multinomial()` solves for all classes together, by ",
      "`method = \"pcg\"`. It cannot use ", quoted(solver$method), "."
    )
  }
  if (!is.null(solver$control$cluster)) {
    abort("argument", "`krr_multinomial()` cannot solve on a `cluster`.")
  }
  control <- solver$control
  K <- class_operator(obs, kernel, control)
  rank <- solver$options[["rank"]] %||%
    round(6.5 * sqrt(K$n * min(ncol(obs$y) - 1, 6)))
  rank <- check_count(rank, "rank", least = 0)
  plan <- class_plan(K, ncol(obs$y), c(rank, 32), control)
  diagonal <- kernel_diagonal(kernel, obs$x)
  inverse <- built_at <- NULL
  epochs <- used_rank <- 0
  last <- c(size = Inf, gradient = Inf)
  solve <- function(rhs, weights) {
    gradient <- sqrt(sum((weights * weighted_centred(rhs, weights))^2))
    step <- list(
      v = rhs, weights = weights, lambda = lambda, Q = Q,
      fit_tol = solver$tol, budget = plan$budget,
      tol = class_step_tolerance(last[["size"]], gradient, solver),
      passes = solver$max_epochs - epochs
    )
    if (is.null(inverse)) {
      factors <- class_factors(K, diagonal, weights, lambda, plan, control)
      used_rank <<- sum(vapply(factors, function(own) ncol(own$factor), 0L))
      inverse <<- class_inverse(K, factors, list(
        Q = Q, classes = ncol(rhs), block_size = plan$size,
        rounds = may_round(diagonal, lambda / obs$w, solver$tol)
      ), control)
    }
    is_gaining <- !is.null(built_at) && gradient < 0.3 * last[["gradient"]]
    near <- if (is_gaining) weights_near(weights, built_at)
    step$keeps_weights <- !is.null(near)
    if (is.null(near)) {
      built_at <<- weights
    } else {
      step[c("v", "weights")] <- list(rhs * weights / near, near)
    }
    found <- class_step(K, inverse, step, control)
    epochs <<- epochs + found$passes
    last <<- c(size = found$size, gradient = gradient)
    found
  }
  release <- function() if (length(inverse)) cpp_release_class_inverse(inverse)
  list(solve = solve, release = release, work = function() {
    stages <- stage_table(list(list(
      method = "pcg", first_epoch = 0, rank = as.integer(used_rank),
      block_size = as.integer(plan$size), neighbours = 0L,
      trace_error = NA_real_, reason = "All classes are solved for together."
    )))
    list(last = list(method = "pcg", stages = stages), epochs = epochs)
  })
}

# As linear_solver(). The first class needs no coefficients.
class_linear_solver <- function(Q) {
  function(rhs, weights) {
    b <- matrix(0, ncol(Q), ncol(rhs))
    if (ncol(Q)) {
      shares <- weights / rowSums(weights)
      curvature <- matrix(0, length(b), length(b))
      for (k in seq_len(ncol(b))) {
        row <- -weights[, k] * shares
        row[, k] <- -rowSums(row[, -k, drop = FALSE])
        curvature[col(b) == k, ] <- crossprod(Q, by_class(Q, row))
      }
      slope <- crossprod(Q, weights * (rhs - rowSums(rhs * shares)))
      is_free <- col(b) > 1
      b[is_free] <- small_inverse(curvature[is_free, is_free, drop = FALSE]) %*%
        slope[is_free]
    }
    class_change(list(alpha = 0 * rhs, b = b, eta = Q %*% b), weights)
  }
}

# As glm_state().
class_null_state <- function(obs, Q) {
  check_memory(
    32 * (ncol(Q) * ncol(obs$y))^2, "Fitting the linear terms of these classes"
  )
  solve <- class_linear_solver(Q)
  state <- list(
    alpha = 0 * obs$y, b = matrix(0, ncol(Q), ncol(obs$y)),
    eta = obs$offset + 0 * obs$y
  )
  shares <- weighted_means(obs$y, obs$w) + 1e-3 / length(obs$w)
  guess <- shift_columns(state$eta, log(shares))
  state <- newton_step(obs, 0, state, solve, guess) %||% state
  loss <- penalised_deviance(obs, 0, state)
  for (step in 1:100) {
    before <- state$eta
    state <- newton_step(obs, 0, state, solve) %||% state
    gain <- loss - (loss <- penalised_deviance(obs, 0, state))
    if (gain < 1e-8 * (loss + 0.1 * sum(obs$w))) break
  }
  is_separated <- max(abs(state$eta - before)) > 0.05
  c(state[c("alpha", "b", "eta")], is_separated = is_separated)
}

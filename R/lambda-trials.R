# Leave-one-out residuals.

# Returns `lambda` (chosen if NULL), the `residuals` there, and the `selection`
# table if it chose; also each row's `variance` without that row, in units of
# the signal's, the fitted linear terms as `trend`, and with a family the fitted
# `eta`, that `held_out`, the `dispersion`, and the `response` with its
# parameters estimated. It holds out one observation of a cell at a time, of
# which each row has its `counts`; or else whole `groups` of rows.
hold_out <- function(obs, kernel, lambda, control,
                     exact_rows = small_system_rows, groups = NULL) {
  cells <- if (is.null(groups)) {
    held_out_cells(obs, kernel)
  } else {
    merged_rows(obs, groups)
  }
  trial <- held_out_trial(cells, kernel, control, exact_rows)
  found <- if (is.null(lambda)) {
    choose_lambda(lambda_grid(trial, exact_rows, control))
  } else {
    c(trial$at(lambda), list(lambda = lambda))
  }
  at_rows(found, cells, obs)
}

# What was `found` for the `cells` of some observations, for their rows.
at_rows <- function(found, cells, obs) {
  for (name in intersect(held_out_columns, names(found))) {
    found[[name]] <- rows_of(found[[name]], cells$of_rows)
  }
  found$counts <- obs$w * (cells$counts / cells$w)[cells$of_rows]
  found
}

held_out_trial <- function(cells, kernel, control, exact_rows) {
  new_trial <- function(obs) {
    Q <- design_basis(obs)$Q
    new_solver <- response_method(obs$response, "held_out_solver")
    trial <- response_method(obs$response, "trial")(obs, Q, function(w) {
      new_solver(obs, kernel, Q, w, exact_rows, control)
    })
    c(trial, obs[c("w", "counts")])
  }
  trial <- new_trial(cells)
  trial$of_rows <- function(rows) new_trial(subset_rows(cells, rows))
  # A stray copy need not shift the values of lambda that are tried.
  kept <- sum(cells$counts) / length(cells$of_rows)
  if (kept >= 0.99 && kept < 1) trial$unit <- trial$unit * kept
  trial
}

held_out_columns <- c("residuals", "variance", "trend", "eta", "held_out")

# A trial has the `unit` of lambda, each cell's weight `w`, `counts` and `share`
# in the error, whether that error `is_exact`, and two functions:
#   at(lambda)        the held-out `residuals`; each row's `losses`, relative to
#                     the flat model's mean; their mean `score`, and that as a
#                     plain `error`; and the log-likelihood, as `evidence`
#   refit(lambda, w)  each cell's loss in the fit with the weights `w`
least_squares_trial <- function(obs, Q, new_solver) {
  solver <- new_solver(obs$w)
  known <- known_dispersion(obs$response)
  start <- least_squares_start(obs, Q)
  share <- error_shares(obs$w, obs$counts)
  # Each response counts relative to its own spread.
  size <- column_sizes(start$y)
  y <- scale_columns(start$y, 1 / size)
  spread <- pmax(colSums(share * y^2), 1e-300)
  losses <- function(residuals) drop(residuals^2 %*% (1 / spread)) / ncol(y)
  solve <- function(lambda, w) {
    found <- solver$solve(cbind(y, if (is_centred(obs)) 1), w, lambda)
    alpha <- found$alpha[, seq_along(size), drop = FALSE]
    found$squares <- colSums(y * alpha)
    # The residuals' squares, over what the model expects of them.
    found$calibration <- sum(alpha^2 / found$precision) / sum(found$squares)
    if (is_centred(obs)) found <- without_own_mean(found, y, w)
    found$residuals <- found$alpha / found$precision
    found$losses <- losses(found$residuals)
    found
  }
  at <- function(lambda) {
    found <- solve(lambda, obs$w)
    errors <- colSums(share * found$residuals^2)
    free <- sum(obs$counts) - ncol(Q) - is_centred(obs)
    # The signal's variance is known with the noise's, and else at its best.
    signal <- known / size^2 / lambda
    misfit <- free * log(pmax(found$squares, 1e-300))
    if (!is.na(known)) misfit <- free * log(signal) + found$squares / signal
    # Each further observation of a cell would add its ridge to the determinant.
    each <- list(score = errors / spread, evidence = -(
      misfit + found$log_determinant + found$log_information +
        sum(obs$counts - 1) * log(max(lambda, 1e-300))
    ) / 2)
    found$residuals[found$is_lone, ] <- NaN
    list(
      residuals = scale_columns(found$residuals, size),
      variance = found$variance, losses = found$losses,
      trend = Q %*% (start$b + scale_columns(found$b, size)),
      error = mean(errors * size^2), score = mean(each$score),
      evidence = mean(each$evidence), each = each,
      calibration = found$calibration, centring = found[["centring"]]
    )
  }
  list(
    unit = solver$unit, share = share, is_exact = TRUE, at = at,
    knows_noise = !is.na(known),
    refit = function(lambda, w) {
      found <- solve(lambda, w)
      losses(found$alpha * found$ridge)
    }
  )
}

# `solved` has a last column for the constant. A held-out row is held out of the
# mean too: where the kernel's rows sum to zero, the others would give it away.
without_own_mean <- function(solved, y, w) {
  own <- seq_len(ncol(y))
  constant <- solved$alpha[, -own]
  alpha <- solved$alpha[, own, drop = FALSE]
  w <- w / max(w)
  each <- w / solved$counts
  means <- shift_columns(-each * y, colSums(w * y)) / (sum(w) - each)
  # That difference may cancel for the heaviest row.
  top <- which.max(each)
  left <- replace(w, top, w[top] - each[top])
  means[top, ] <- if (any(left > 0)) {
    weighted_means(y[left > 0, , drop = FALSE], left[left > 0])
  } else {
    0
  }
  solved$squares <- solved$squares - colSums(alpha)^2 / sum(constant)
  solved$log_information <- log(abs(sum(constant)))
  # The constant's share in the rows' precisions: about 1 for most kernels.
  solved$centring <- sum(constant^2 / solved$precision) / sum(constant)
  solved$alpha <- alpha - constant * means
  solved$b <- solved$b[, own, drop = FALSE]
  solved
}

# Leave-one-out residuals.

# Returns `lambda` (chosen if NULL), the `residuals` there,
# and the `selection` table if it chose; also each row's `variance` without that
# row, in units of the signal's, the fitted linear terms as `trend`, and with a
# family the fitted `eta`, that `held_out`, the `dispersion`, and the `response`
# with its parameters estimated. Copies are held out together, as one row with
# their summed weight.
hold_out <- function(obs, kernel, lambda, control,
                     exact_rows = small_system_rows,
                     groups = copy_labels(obs, kernel)) {
  trial <- held_out_trial(obs, kernel, control, exact_rows, groups)
  found <- if (is.null(lambda)) {
    choose_lambda(lambda_grid(trial, exact_rows, control))
  } else {
    c(trial$at(lambda), list(lambda = lambda))
  }
  for (name in intersect(held_out_columns, names(found))) {
    found[[name]] <- rows_of(found[[name]], groups)
  }
  found
}

held_out_trial <- function(obs, kernel, control, exact_rows, groups) {
  merged <- without_copies(obs, groups)
  new_trial <- function(obs) {
    Q <- design_basis(obs)$Q
    new_solver <- response_method(obs$response, "held_out_solver")
    response_method(obs$response, "trial")(obs, Q, function(w) {
      new_solver(obs, kernel, Q, w, exact_rows, control)
    })
  }
  trial <- new_trial(merged)
  trial$of_rows <- function(rows) new_trial(subset_rows(merged, rows))
  # A stray copy need not shift the values of lambda that are tried.
  if (has_few_copies(groups)) {
    trial$unit <- trial$unit * mean(!duplicated(groups))
  }
  trial
}

held_out_columns <- c("residuals", "variance", "trend", "eta", "held_out")

# A trial has the `unit` of lambda, the weights `w`, each row's `share` in the
# error, whether that error `is_exact`, and two functions:
#   at(lambda)        the held-out `residuals`; each row's `losses`, relative to
#                     the flat model's mean; their mean `score`, and that as a
#                     plain `error`; and the log-likelihood, as `evidence`
#   refit(lambda, w)  the losses at the rows that the weights `w` leave out
least_squares_trial <- function(obs, Q, new_solver) {
  solver <- new_solver(obs$w)
  start <- least_squares_start(obs, Q)
  share <- error_shares(obs$w)
  # Each response counts relative to its own spread.
  size <- column_sizes(start$y)
  y <- scale_columns(start$y, 1 / size)
  spread <- pmax(colSums(share * y^2), 1e-300)
  solve <- function(lambda, w) {
    found <- solver$solve(cbind(y, if (is_centred(obs)) 1), w, lambda)
    alpha <- found$alpha[, seq_along(size), drop = FALSE]
    found$squares <- colSums(y * alpha)
    # The residuals' squares, over what the model expects of them.
    found$calibration <- sum(alpha^2 / found$precision) / sum(found$squares)
    if (is_centred(obs)) found <- without_own_mean(found, y, w)
    found$residuals <- found$alpha / found$precision
    found$losses <- drop(found$residuals^2 %*% (1 / spread)) / ncol(y)
    found
  }
  at <- function(lambda) {
    found <- solve(lambda, obs$w)
    errors <- colSums(share * found$residuals^2)
    free <- nrow(y) - ncol(Q) - is_centred(obs)
    each <- list(score = errors / spread, evidence = -(
      free * log(pmax(found$squares, 1e-300)) + found$log_determinant +
        found$log_information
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
    unit = solver$unit, w = obs$w, share = share, is_exact = TRUE, at = at,
    refit = function(lambda, w) solve(lambda, w)$losses
  )
}

# `solved` has a last column for the constant. A held-out row is held out of the
# mean too: where the kernel's rows sum to zero, the others would give it away.
without_own_mean <- function(solved, y, w) {
  own <- seq_len(ncol(y))
  constant <- solved$alpha[, -own]
  alpha <- solved$alpha[, own, drop = FALSE]
  w <- w / max(w)
  means <- shift_columns(-w * y, colSums(w * y)) / (sum(w) - w)
  # That difference may cancel for the heaviest row.
  top <- which.max(w)
  means[top, ] <- if (nrow(y) > 1) {
    weighted_means(y[-top, , drop = FALSE], w[-top])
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

# The first row of each of the `groups`, with their summed weight.
without_copies <- function(obs, groups) {
  w <- as.vector(rowsum(obs$w, groups))
  if (anyDuplicated(groups)) obs <- subset_rows(obs, !duplicated(groups))
  replace(obs, c("w", "own_w"), list(w, w / tabulate(groups)))
}

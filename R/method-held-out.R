# How well a fit predicts rows that it has not seen, for summary() and glance().

# For each response, the `rmse` and the `coverage` of the 95% prediction
# intervals; or for classes their `accuracy`. NA where no row can be held out.
held_out_quality <- function(fit, control) {
  posterior <- fit_posterior(fit)
  held_out <- kept_held_out(posterior, control)
  rows <- which(stats::complete.cases(held_out$residuals, held_out$sd))
  w <- posterior$w[rows]
  mean_of <- function(values) {
    values <- rows_of(cbind(values), rows)
    if (length(rows)) weighted_means(values, w) else rep(NA_real_, ncol(values))
  }
  own <- response_method(posterior$response, "held_out_quality")
  if (is.function(own)) {
    return(own(
      subset_rows(posterior, rows), rows_of(held_out$held_out, rows),
      rows_of(held_out$sd, rows)
    ))
  }
  if (has_classes(posterior$response)) {
    scores <- replace(held_out$held_out, is.na(held_out$held_out), 0)
    hits <- mean_of(1 * (top_classes(scores) == top_classes(posterior$y)))
    return(list(accuracy = max(0, hits - fit[["optimism"]]$misses %||% 0)))
  }
  sizes <- column_sizes(posterior$y)
  squares <- mean_of(scale_columns(held_out$residuals, 1 / sizes)^2)
  rows <- some_observations(posterior, rows)
  list(
    rmse = unseen_factor(fit) * sizes * sqrt(squares),
    coverage = if (length(rows)) {
      held_out_coverage(fit, posterior, held_out, rows, control)
    } else {
      NA * sizes
    }
  )
}

held_out_coverage <- function(fit, posterior, held_out, rows, control) {
  response <- posterior$response
  weights <- used_rows(fit, response_method(response, "row_weights")(fit))
  weights <- weights * posterior$own_w / posterior$w / posterior$own_share
  noise <- fit_noise(fit, "auto", control)
  sd <- rows_of(held_out$sd, rows)
  sizes <- lapply(noise, function(model) {
    rep_len(model$at_rows, length(weights))[rows]
  })
  new <- new_responses(list(
    posterior = posterior, scores = rows_of(held_out$held_out, rows),
    weights = weights[rows], noise = noise, sizes = do.call(cbind, sizes),
    plain_sd = sd, sd = sd * is.null(noise)
  ))
  y <- rows_of(posterior$y, rows)
  if (is_least_squares(response)) {
    y <- y + (unseen_factor(fit) - 1) * rows_of(held_out$residuals, rows)
  }
  colMeans(y >= new$quantile(0.025) - 1e-9 * abs(y) &
    y <= new$quantile(0.975) + 1e-9 * abs(y))
}

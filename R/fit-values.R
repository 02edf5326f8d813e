# A fit's values at all its own rows, as matrices.

fit_means <- function(fit) inverse_link(new_response(fit), fit_scores(fit))

# As observations, but only with what concerns the responses.
response_rows <- function(fit) {
  response <- new_response(fit)
  w <- all_weights(fit)
  counts <- rep(1, length(w))
  counts[fit$used] <- fit[["frequencies"]] %||% 1
  list(
    response = response, y = response_targets(response, fit$y), w = w,
    own_w = ifelse(fit$used, w / counts, 1), spans = fit[["spans"]]
  )
}

fit_residuals <- function(fit) {
  response_errors(response_rows(fit), fit_scores(fit))
}

# Deviance or Pearson residuals, which for least squares are the same.
weighted_residuals <- function(fit, type) {
  rows <- response_rows(fit)
  response_method(rows$response, "residuals")(rows, fit_scores(fit), type)
}

# The normal quantile of each response's place in its fitted distribution. Where
# that jumps, as at a count, multiples of the golden ratio stand in for a random
# place within the jump. A row of weight zero has no distribution.
quantile_residuals <- function(fit) {
  posterior <- fit_posterior(fit)
  response <- posterior$response
  if (has_classes(response) && is_least_squares(response)) {
    abort("argument", "A fit to the codes of classes has no quantiles.")
  }
  residuals <- used_rows(fit, weighted_residuals(fit, "deviance"))
  sigma <- posterior_sigma(posterior)
  residuals <- scale_columns(residuals, 1 / pmax(sigma, 1e-300))
  if (!is_least_squares(response)) {
    rows <- response_rows(fit)
    rows$w <- response_method(response, "row_weights")(fit)
    ends <- response_method(response, "places")(
      subset_rows(rows, fit$used), used_rows(fit, fit_scores(fit))
    )
    place <- (seq_along(residuals) * (sqrt(5) - 1) / 2) %% 1
    chances <- ends[[1]] + place * (ends[[2]] - ends[[1]])
    # Further out the chances round to 0 or 1, and the deviance must serve.
    is_inside <- chances > 1e-14 & chances < 1 - 1e-14
    residuals[is_inside] <- stats::qnorm(chances[is_inside])
  }
  all <- matrix(NA_real_, length(fit$used), ncol(residuals))
  with_used_rows(fit, all, residuals)
}

# The chances of less than each response, and of at most that.
family_places <- function(rows, scores) {
  response <- rows$response
  y <- c(rows$y)
  lattice <- response_lattice(response, rows$w)
  ends <- if (is.null(lattice)) {
    list(replace(y, y == mean_range(response)[1], -1), y)
  } else {
    list(round(y * lattice) - 1, round(y * lattice))
  }
  mu <- c(inverse_link(response, scores))
  lapply(ends, chance_below, response = response, mu = mu, w = rows$w)
}

# From the `scores` of the rows that were used, those of all rows.
all_scores <- function(fit, scores) {
  all <- matrix(NA_real_, nrow(fit$data), ncol(scores))
  if (!all(fit$used)) {
    fit <- with_unused_levels(fit)
    points <- subset_rows(training_points(fit), !fit$used)
    all[!fit$used, ] <- posterior_mean(fit_posterior(fit), points)
  }
  with_used_rows(fit, all, scores)
}

# Without the terms that compare hashes. Correlated responses still need those
# to find their places in the stacked kernel.
smooth_fit <- function(fit) {
  if (is_correlated(fit)) {
    fit$whole_kernels <- lapply(member_fits(fit), `[[`, "kernel")
  }
  with_kernels(fit, without_hashed)
}

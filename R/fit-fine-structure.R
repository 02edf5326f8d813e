# Notices structure that the default bandwidth takes for noise.

# Up to `count` of the distinct rows of x, each beside its nearest other row.
neighbour_pairs <- function(x, count, control = NULL) {
  rows <- evenly_spaced(nrow(x), count)
  nearest <- nearest_rows(x, x[rows, , drop = FALSE], 2, control = control)
  cbind(rows, ifelse(nearest[, 1] == rows, nearest[, 2], nearest[, 1]))
}

# `kernel` is the one that the user gave.
note_fine_structure <- function(fit, kernel, control) {
  posterior <- fit_posterior(fit)
  is_default <- has_bandwidth(kernel) && is.null(kernel$bandwidth)
  # A user's own large lambda leaves smooth residuals at any bandwidth.
  is_free <- !is.null(fit$selection) ||
    fit$lambda <= mean(posterior$working_weights)
  if (is_default && is_free && fit$solution$converged &&
    misses_fine_structure(fit, posterior, control)) {
    inform(
      "bandwidth", "Neighbouring rows have nearly the same residuals, so the ",
      "default bandwidth (", format(fit$kernel$bandwidth, digits = 3), ") is ",
      "far too wide for these data. Try `krr_learn()`, `krr_tune()` or a ",
      "smaller `bandwidth`."
    )
  }
}

# Noise is unrelated between neighbours, while a missed signal is shared.
misses_fine_structure <- function(fit, obs, control) {
  sites <- copy_groups(fit$x)
  if (max(sites) < 30) {
    return(FALSE)
  }
  w <- obs$w
  targets <- shift_columns(obs$y, -weighted_means(obs$y, w))
  size <- rep(column_sizes(targets), each = nrow(targets))
  residuals <- used_rows(fit, fit_residuals(fit)) / size
  left <- weighted_means(residuals^2, w) / weighted_means((targets / size)^2, w)
  # The codes of classes jump, so even a good fit leaves smooth residuals.
  is_coded <- length(unique(c(obs$y))) == 2
  matters <- which(is.finite(left) & left > if (is_coded) 0.5 else 0.005)
  if (!length(matters)) {
    return(FALSE)
  }
  first <- which(!duplicated(sites))
  x <- rough_places(fit$x[first, , drop = FALSE], fit$kernel[["matched"]], 1)
  pairs <- neighbour_pairs(x / max(abs(x)), 1000, control)
  w <- w / max(w)
  residuals <- rowsum(residuals[, matters, drop = FALSE] * w, sites) /
    sqrt(c(rowsum(w, sites)))
  own <- residuals[pairs[, 1], , drop = FALSE]
  other <- residuals[pairs[, 2], , drop = FALSE]
  shared <- colSums(own * other)
  # A pair may count twice, so chance is sqrt(2) times this root.
  is_clear <- shared > 4.5 * sqrt(colSums((own * other)^2))
  any(is_clear & shared > 0.5 * colSums(own^2 + other^2) / 2)
}

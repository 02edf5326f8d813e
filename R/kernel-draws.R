# Draws from the prior: exact ones, and those from a radial kernel's spectrum.

# Variances below `negligible` may be lost.
exact_draws <- function(kernel, x, count, negligible, control) {
  K <- as_operator(new_kernel_operator(x, kernel))
  rank <- affordable_rank(K, NULL, 1, control)
  tol <- max(0.01 * negligible / lambda_unit(kernel, x, 1), 1e-14)
  approx <- rounded_cholesky(K, rank, control, min(tol, 1e-6))
  if (approx$trace_error > max(tol, 1e-3)) {
    warn(
      "approximate", "The draws leave out ",
      format(100 * approx$trace_error, digits = 2), "% of the prior variance. ",
      "Raise `max_memory` or `max_seconds`."
    )
  }
  rank <- ncol(approx$factor)
  approx$factor %*% matrix(stats::rnorm(rank * count), rank, count)
}

fourier_draws <- function(kernel, x, count, negligible, control, size = 2048) {
  features <- ncol(x)
  matched <- kernel[["matched"]]
  # Each level has its own axis, and so its own entry of a frequency.
  axes <- lapply(matched, function(k) match(x[, k], unique(x[, k])))
  counts <- vapply(axes, max, 0L)
  units <- rep_len(kernel$bandwidth, ncol(x))[matched]
  x <- scaled_coordinates(kernel, x, control)
  x <- x[, seq_len(features - length(matched)), drop = FALSE]
  x <- shift_columns(x, -colMeans(x))
  spectrum <- sample_spectrum(kernel, ncol(x) + sum(counts), size, negligible)
  axes <- Map(`+`, axes, ncol(x) + cumsum(counts) - counts)
  amplitudes <- lapply(1:2, function(k) {
    sqrt(spectrum$masses) * matrix(stats::rnorm(size * count), size)
  })
  amplitudes <- lapply(amplitudes, t)
  frequencies <- spectrum$frequencies[, seq_len(ncol(x)), drop = FALSE]
  do.call(rbind, lapply(chunks(nrow(x), 2^20 / size), function(rows) {
    phases <- 0
    if (ncol(x)) phases <- row_products(rows_of(x, rows), frequencies, control)
    for (k in seq_along(axes)) {
      own <- spectrum$frequencies[, axes[[k]][rows], drop = FALSE]
      phases <- phases + t(own) / units[k]
    }
    row_products(cos(phases), amplitudes[[1]], control) +
      row_products(sin(phases), amplitudes[[2]], control)
  }))
}

# `frequencies`, one a row, and the `masses` that they stand for. Dense data
# leave only the spectrum's far tail to the posterior, so half of them are
# spread over that tail's logarithm.
sample_spectrum <- function(kernel, features, size, negligible) {
  tails <- stratified_tails(size, negligible)
  frequencies <- kernel_method(kernel, "spectrum")(kernel, tails$at, features)
  list(frequencies = frequencies, masses = tails$masses)
}

# Rows in random directions, with these squared lengths.
isotropic_rows <- function(squares, features) {
  size <- length(squares)
  directions <- matrix(stats::rnorm(size * features), size)
  directions * sqrt(squares / rowSums(directions^2))
}

# One random tail probability in each of `size` cells of (0, 1).
stratified_tails <- function(size, least) {
  least <- min(max(least, 1e-16), 1e-4)
  half <- size / 2
  edges <- sort(c(0:half / half, least^((1:half - 0.5) / half)))
  masses <- diff(edges)
  list(at = edges[-1] - masses * stats::runif(size), masses = masses)
}

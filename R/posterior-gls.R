# Generalised least squares for the linear terms. It works on an orthonormal
# basis Q of the design, so that their units and correlations cost no digits.

design_basis <- function(obs) linear_basis(obs$design, obs$w)

# From `solved` = A^-1 [y, Q], the `alpha` and `b` with A alpha + Q b = y and
# Q' alpha = 0.
gls <- function(solved, Q) {
  own <- seq_len(ncol(solved) - ncol(Q))
  S <- solved[, -own, drop = FALSE]
  inverse <- small_inverse(crossprod(Q, S))
  b <- inverse %*% crossprod(Q, solved[, own, drop = FALSE])
  list(alpha = without_basis(solved, b), b = b, S = S, inverse = inverse)
}

# Combines the columns for y and for Q as gls() does.
without_basis <- function(columns, b) {
  own <- seq_len(ncol(b))
  columns[, own, drop = FALSE] - columns[, -own, drop = FALSE] %*% b
}

# What a fit keeps. `covariance` is that of b, in units of the signal variance,
# and S is A^-1 Q. Classes leave those two to with_lifted().
linear_estimates <- function(basis, b, S, design) {
  coefficients <- basis$map %*% b
  coefficients[basis$aliased, ] <- NA
  rownames(coefficients) <- colnames(design)
  list(
    coefficients = coefficients, map = basis$map, null = basis$null, S = S,
    covariance = if (!is.null(S)) linear_covariance(basis$Q, S),
    sizes = basis$sizes
  )
}

linear_covariance <- function(Q, S) {
  covariance <- small_inverse(crossprod(Q, S))
  (covariance + t(covariance)) / 2
}

# Coefficients that maximise a marginal likelihood vary by an `excess` over that
# covariance. `mix` turns S into weights of the rows that vary as much.
with_excess <- function(linear) {
  if (!length(linear[["excess"]]) || is.null(linear$covariance)) {
    return(linear)
  }
  root <- function(covariance) {
    parts <- eigen(covariance, symmetric = TRUE)
    parts$vectors %*% (sqrt(abs(parts$values)) * t(parts$vectors))
  }
  whole <- root(linear$covariance + linear$excess)
  linear$mix <- root(linear$covariance) %*% whole
  replace(linear, "covariance", list(crossprod(whole)))
}

warn_unless_estimable <- function(linear, design) {
  if (!length(linear$null)) {
    return(invisible())
  }
  # Relative to the training rows too, since a row may hold only rounding.
  sizes <- sweep(abs(design), 2, linear$sizes, pmax) %*% abs(linear$null)
  if (any(abs(design %*% linear$null) > 1e-6 * sizes, na.rm = TRUE)) {
    warn(
      "aliased", "Some linear terms are aliased in the training data but not ",
      "in `newdata`, so these predictions may be misleading."
    )
  }
}

# The responses less the offset, the `means` and the least-squares fit `b` on
# the basis Q, as `y`. A solver's `tol` is relative to that.
least_squares_start <- function(obs, Q) {
  y <- obs$y - obs$offset
  means <- if (is_centred(obs)) weighted_means(y, obs$w) else double(ncol(y))
  y <- shift_columns(y, -means)
  b <- crossprod(Q, y * obs$w / mean(obs$w))
  list(y = y - Q %*% b, means = means, b = b)
}

check_rows_left <- function(obs) {
  # Every family has the intercept among its linear terms, even for one row.
  most <- max(length(obs$w), if (!is_least_squares(obs$response)) 2)
  if (estimates_noise(obs$response) && ncol(design_basis(obs)$Q) >= most) {
    abort(
      "shape", "The linear terms have as many columns as there are rows, ",
      "which leaves nothing to the kernel."
    )
  }
  obs
}

with_basis <- function(obs) replace(obs, "Q", list(design_basis(obs)$Q))

# For each response, the squared residuals plus the penalty.
noise_squares <- function(posterior) {
  posterior$lambda * colSums(posterior$alpha * centred_responses(posterior))
}

centred_responses <- function(posterior) {
  shift_columns(posterior$y - posterior$offset, -posterior$intercept)
}

# Of each response. The `start` is from least_squares_start().
signal_sds <- function(obs, kernel, lambda, start, alpha) {
  known <- known_dispersion(obs$response)
  if (!is.na(known)) {
    return(rep(sqrt(known / lambda), ncol(obs$y)))
  }
  left <- informative_count(obs, kernel) - nrow(start$b)
  signal_sd(start$y, alpha) * sqrt(length(obs$w) / max(1, left))
}

# The maximum likelihood estimate of the Gaussian process's standard deviation.
signal_sd <- function(y, alpha) {
  size <- column_sizes(y)
  divisors <- rep(size, each = nrow(y))
  unname(size * sqrt(pmax(0, colMeans((y / divisors) * (alpha / divisors)))))
}

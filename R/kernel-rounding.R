# A kernel whose entries were rounded is slightly indefinite. Any ridge above
# the rounding mends that, so only the values of lambda below it are of no use.

# The value of `expr`, or NULL if it finds the matrix indefinite at a `lambda`
# so far below the kernel's `unit` that rounding can explain it.
unless_too_small <- function(expr, lambda, unit) {
  tryCatch(expr, scrcd_error_indefinite = function(error) {
    if (lambda >= 0.3 * unit) stop(error)
  })
}

# The scale of lambda: the kernel's diagonal times the weight of an observation,
# of which each row has its `counts`.
lambda_unit <- function(kernel, x, w, counts = 1) {
  each <- kernel_diagonal(kernel, x) * capped_weights(w / counts)
  unit <- mean(each * counts) / mean(counts)
  if (unit == 0) 1 else unit
}

# As pivoted_cholesky(), with the least ridge that mends any rounding.
rounded_cholesky <- function(K, rank, control, tol = 0, quiet = TRUE) {
  settings <- list(rank = rank, tol = tol, method = "accelerated")
  size <- mean(K[["diagonal"]] %||% diag(K[["matrix"]] %||% matrix(1)))
  for (ridge in c(0, abs(size) * 4^(-10:-1))) {
    K$ridge <- ridge
    approx <- tryCatch(
      pivoted_cholesky(K, settings, control, seed = 1, quiet = quiet),
      scrcd_error_indefinite = identity
    )
    if (!inherits(approx, "error")) {
      return(approx)
    }
  }
  stop(approx)
}

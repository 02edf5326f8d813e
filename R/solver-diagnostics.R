#' Spectra and rate bounds of a positive semidefinite matrix
#'
#' Shows why a solver is fast or slow on a matrix that fits in memory. It takes
#' four dense eigendecompositions, so it suits a few thousand rows.
#'
#' @inheritParams pcg_solve
#' @param rank A whole number: the rank of the approximation. `NULL` is as in
#'   [rpcholesky()].
#' @param approx `NULL`, or a result of [rpcholesky()], whose pivots are used.
#' @return A list of class `scrcd_diagnostics`:
#'   \describe{
#'     \item{`spectra`}{A list of decreasing eigenvalues: of the `matrix` `A`;
#'       of the `residual` `A - F F'` off the pivots, which SC-RCD iterates on;
#'       and of the `preconditioned` matrix `shift M^-1 A`, which PCG iterates
#'       on.}
#'     \item{`condition`}{For each of the three, the trace divided by the
#'     smallest
#'       positive eigenvalue.}
#'     \item{`rate`}{The bounds of the paper's Theorem 3.2 (`diagonal`) and
#'       Proposition 3.3 (`uniform`). After `k` steps of size `l`, SC-RCD's
#'       expected squared `A`-norm error is at most `(1 - rate)^(k l)` of the
#'       first.}
#'     \item{`pivots`}{The pivots.}
#'   }
#'   `plot()` draws the spectra and returns `x`.
#' @examples
#' x <- scale(quakes[1:300, 1:4])
#' set.seed(1)
#' found <- psd_diagnostics(kernel_operator(x, kernel_gaussian(2), 1e-3), 50)
#' found
#' plot(found)
#' @export
psd_diagnostics <- function(A, rank = NULL, approx = NULL, shift = NULL) {
  operator <- as_operator(A)
  n <- operator$n
  check_memory(48 * n^2, "`psd_diagnostics()`")
  A <- as.matrix(operator)
  pivots <- if (!is.null(approx)) {
    check_approx(approx, n)$pivots %||%
      abort("argument", "`approx` must have pivots.")
  }
  approx <- rpcholesky(A, rank, pivots = pivots)
  shift <- check_number(shift %||% operator$ridge, "shift", !is.null(shift))
  matrix <- spectrum_of(A)
  if (min(matrix) < -1e-8 * max(matrix)) {
    abort("indefinite", "`A` is indefinite: it has a negative eigenvalue.")
  }

  free <- setdiff(seq_len(n), approx$pivots)
  residual <- A[free, free] - tcrossprod(approx$factor[free, , drop = FALSE])
  spectra <- list(
    matrix = matrix, residual = spectrum_of(residual),
    preconditioned = preconditioned_spectrum(A, approx, shift)
  )
  rounding <- n * .Machine$double.eps * max(diag(A))
  condition <- vapply(spectra, trace_condition, double(1), rounding)
  is_left <- diag(residual) > rounding
  residual <- residual[is_left, is_left, drop = FALSE]
  scaled <- spectrum_of(residual / tcrossprod(sqrt(diag(residual))))
  uniform <- trace_condition(scaled, rounding / min(diag(residual), Inf))
  structure(
    list(
      spectra = spectra, condition = condition, pivots = approx$pivots,
      rate = c(diagonal = 1 / condition[["residual"]], uniform = 1 / uniform)
    ),
    class = "scrcd_diagnostics"
  )
}

spectrum_of <- function(matrix) {
  if (length(matrix)) eigen(matrix, TRUE, TRUE)$values else double()
}

# 1 for a matrix of zeros.
trace_condition <- function(values, rounding) {
  values <- values[values > max(rounding, 1e-14 * values)]
  if (length(values)) sum(values) / min(values) else 1
}

# With F = U diag(s) V', sqrt(shift) M^-1/2 is I - U diag(shrink) U'.
preconditioned_spectrum <- function(A, approx, shift) {
  factor <- approx$factor
  if (shift > 0) {
    unshifted <- A
    diag(unshifted) <- pmax(diag(A) - shift, 0)
    factor <- rpcholesky(unshifted, pivots = approx$pivots)$factor
  } else {
    shift <- max(approx$trace_error, 1e-8) * mean(diag(A))
  }
  if (ncol(factor) == 0) {
    return(spectrum_of(A))
  }
  singular <- svd(factor, nv = 0)
  shrink <- 1 - sqrt(shift / (singular$d^2 + shift))
  half <- function(A) A - singular$u %*% (shrink * crossprod(singular$u, A))
  spectrum_of(half(t(half(A))))
}

#' @export
print.scrcd_diagnostics <- function(x, ...) {
  cat("Trace condition numbers at rank ", length(x$pivots), ":\n", sep = "")
  print(x$condition, digits = 3)
  cat("Bounds on SC-RCD's rate for each coordinate:\n")
  print(x$rate, digits = 3)
  invisible(x)
}

#' @rdname psd_diagnostics
#' @param x A result of `psd_diagnostics()`.
#' @param ... Graphical parameters.
#' @export
plot.scrcd_diagnostics <- function(x, ...) {
  spectra <- lapply(x$spectra, function(values) values[values > 0])
  # Each spectrum takes the style of the method that iterates on it.
  styles <- line_styles(c("CG", "SC-RCD (diagonal)", "PCG"))
  draw_with(graphics::plot, list(
    x = c(1, max(lengths(spectra))), y = range(unlist(spectra)), type = "n",
    log = "y", xlab = "Index", ylab = "Eigenvalue"
  ), ...)
  for (k in which(lengths(spectra) > 0)) {
    do.call(graphics::lines, c(list(spectra[[k]]), styles[k, ]))
  }
  labels <- sprintf("%s (%.1e)", names(spectra), x$condition)
  draw_legend(labels, styles, "topright")
  invisible(x)
}

#' A random positive semidefinite system with a given spectrum
#'
#' Makes `A = U diag(eigenvalues) U'` for a uniformly random orthogonal `U`, to
#' test and compare solvers. It takes `O(n^3)` operations.
#'
#' @inheritParams sketch_theory
#' @return A list of the matrix `A`, a vector `b` that is standard normal within
#'   the range of `A`, and the shortest solution `x`.
#' @examples
#' set.seed(1)
#' system <- psd_test_system(c(rep(1, 10), (2:191)^-1.5))
#' range(scrcd_solve(system$A, system$b, tol = 1e-12)$x - system$x)
#' @export
psd_test_system <- function(eigenvalues) {
  eigenvalues <- check_spectrum(eigenvalues)
  check_memory(24 * length(eigenvalues)^2, "This test system")
  b <- stats::rnorm(length(eigenvalues)) * (eigenvalues > 0)
  x <- ifelse(eigenvalues > 0, b / eigenvalues, 0)
  rotated <- native(
    cpp_rotate(eigenvalues, cbind(b, x), list(seed = draw_seed()), runtime())
  )
  list(A = rotated$matrix, b = rotated$vectors[, 1], x = rotated$vectors[, 2])
}

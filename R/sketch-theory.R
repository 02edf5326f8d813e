#' What a random sketch will achieve
#'
#' Predicts from a spectrum alone the effect of a Gaussian or Rademacher sketch.
#' Use it to choose a sketch size. Everything follows from the number `gamma`
#' that solves `sum(gamma e / (gamma e + 1)) = size` over the eigenvalues `e`.
#'
#' The eigenvalues are those of the matrix for [sketch_nystrom()], of `A'A` for
#' [sketch_project()] with `B = I`, of the Hessian for [rsn_minimize()], and of
#' the weight matrix for JacSketch.
#'
#' The theorem behind these figures needs the stable rank, `sum(e) / max(e)`, to
#' exceed `size`, and their relative error then falls as the inverse of its
#' square root. For a larger `size` they are estimates without a guarantee:
#' usually close where the eigenvalues fall slowly, but `error` can be far too
#' low where they fall steeply: by about 15% if each is half the last, and
#' several times over if it is a tenth.
#'
#' @param eigenvalues A numeric vector with no negative entry (beyond rounding).
#' @param size One or more whole numbers: the sizes of the sketch.
#' @return A list with one value for each size in
#'   \describe{
#'     \item{`gamma`}{`Inf` if the sketch is as large as the rank.}
#'     \item{`error`}{The expected trace error of the low-rank approximation,
#'       `size / gamma`. It is absolute, not relative.}
#'     \item{`rate`}{The share of the squared error that one step removes at
#'       least, `e / (e + 1 / gamma)` for the smallest positive `e`.}
#'   }
#'   and `residual`, the eigenvalues `1 / (gamma e + 1)` of the expected
#'   residual projection, in the order given: a vector, or a column for each
#'   size.
#' @references Dereziński, Liang, Liao and Mahoney,
#'   \doi{10.48550/arXiv.2006.10653}, Corollaries 3 to 5.
#' @examples
#' K <- kernel_matrix(scale(quakes[1:300, 1:4]), kernel = kernel_gaussian(1))
#' sketch_theory(eigen(K, only.values = TRUE)$values, 30)$error
#' set.seed(1)
#' sketch_nystrom(K, 30)$trace_error * sum(diag(K))
#' @export
sketch_theory <- function(eigenvalues, size) {
  eigenvalues <- check_spectrum(eigenvalues)
  size <- plain_numbers(size)
  if (!length(size) || !is_whole(size) || any(size < 1)) {
    abort_argument("size", "whole numbers of at least 1", size)
  }
  positive <- eigenvalues[eigenvalues > 0]
  gamma <- vapply(size, solve_gamma, double(1), log(positive))
  residual <- 1 / (outer(eigenvalues, gamma) + 1)
  residual[eigenvalues == 0, ] <- 1
  list(
    gamma = gamma, error = size / gamma,
    rate = 1 / (1 + 1 / (gamma * min(positive, Inf))),
    residual = drop_single(residual)
  )
}

# On the log scale, the sum is one of logistic functions.
solve_gamma <- function(size, logs) {
  if (size >= length(logs)) {
    return(Inf)
  }
  excess <- function(log_gamma) sum(stats::plogis(log_gamma + logs)) - size
  bracket <- stats::qlogis(size / length(logs)) - rev(range(logs)) + c(-1, 1)
  exp(stats::uniroot(excess, bracket, tol = 1e-14)$root)
}

# Negative rounding errors, as eigen() leaves them, become 0.
check_spectrum <- function(eigenvalues) {
  values <- check_matrix(eigenvalues, "eigenvalues")
  if (!length(values) || ncol(values) > 1) {
    abort_argument("eigenvalues", "a numeric vector", eigenvalues)
  }
  if (min(values) < -1e-10 * max(values)) {
    abort(
      "indefinite", "`eigenvalues` must not be negative, but one is ",
      format(min(values)), "."
    )
  }
  pmax(as.vector(values), 0)
}

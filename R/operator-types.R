#' Matrices that need not be stored
#'
#' An operator stands for a symmetric positive semidefinite matrix of which only
#' blocks and products are computed, as they are needed. Every solver takes one
#' in place of a matrix. [psd_solve()] stores it only if it fits in memory and
#' that is faster, and [cdpp_solve()] always does.
#'
#' `kernel_operator()` is `K + lambda I` for the kernel matrix `K` of the rows
#' of `x`. `psd_operator()` is any matrix whose blocks or products an R function
#' computes. Its symmetry is checked on the blocks that a solver asks for, and
#' on four products with vectors of signs.
#'
#' A matrix that is known only by its `product` serves [cg_solve()],
#' [sketch_nystrom()], and [pcg_solve()] without `neighbours`, which is what
#' [psd_solve()] then takes. The other methods need entries, and refuse it.
#'
#' Operators have `dim()` and `as.matrix()` methods and, from R 4.3, `%*%`.
#'
#' @param x A numeric matrix or data frame with one point in each row; a vector
#'   is one column. It is used as given, without scaling.
#' @inheritParams kernel_matrix
#' @param lambda A number of at least 0, added to the diagonal.
#' @param n The number of rows and columns.
#' @param entries A function of two integer vectors `i` and `j` that returns the
#'   matrix `A[i, j]`. Indices may repeat.
#' @param diagonal The numeric diagonal, or `NULL` to get it from `entries`.
#' @param product A function of a numeric vector `v` that returns `A v`. Give
#'   it, `entries`, or both.
#' @param A A symmetric numeric matrix, a matrix of the Matrix package (a sparse
#'   one stays sparse), or an operator from [kernel_operator()] or
#'   [psd_operator()].
#' @param v A numeric vector or matrix with `nrow(A)` rows.
#' @return `kernel_operator()` and `psd_operator()` return an object of class
#'   `scrcd_operator`. `operator_apply()` returns `A v`, shaped like `v`,
#'   and computes every entry of `A` for it.
#' @examples
#' x <- scale(as.matrix(trees))
#' A <- kernel_operator(x, kernel_gaussian(1), lambda = 0.1)
#' head(operator_apply(A, rep(1, 31)))
#'
#' # The covariance matrix of a random walk
#' walk <- psd_operator(500, function(i, j) outer(i, j, pmin))
#' psd_solve(walk, sin(1:500))
#'
#' # The same matrix by its products, which take linear time
#' sums <- psd_operator(500, product = function(v) cumsum(rev(cumsum(rev(v)))))
#' psd_solve(sums, sin(1:500))
#' @name operators
#' @order 1
NULL

# The matrix is the one that `type` and `...` describe, plus diag(ridge).
new_operator <- function(type, n, ..., ridge = 0) {
  new_stored(list(type = type, n = n, ridge = ridge, ...), "scrcd_operator")
}

#' @rdname operators
#' @export
psd_operator <- function(n, entries = NULL, diagonal = NULL, product = NULL) {
  n <- check_count(n, "n")
  if (n > .Machine$integer.max) {
    abort_argument("n", "below 2^31", n)
  }
  n <- as.integer(n)
  if (is.null(product) || !is.null(entries)) check_function(entries, "entries")
  if (!is.null(diagonal)) {
    diagonal <- c(plain_numbers(diagonal))
    diagonal <- as.vector(check_matrix(diagonal, "diagonal", n))
  }
  multiply <- if (!is.null(product)) columnwise(product, n, "product")
  if (is.null(entries)) {
    return(product_operator(n, multiply, diagonal))
  }
  checked <- function(i, j) check_block(entries(i, j), i, j, "entries")
  if (!is.null(product)) check_same_matrix(n, checked, multiply)
  new_callback_operator(n, checked, diagonal, product = multiply)
}

new_callback_operator <- function(n, entries, diagonal = NULL, ...) {
  new_operator("callback", n, entries = entries, diagonal = diagonal, ...)
}

block_diagonal <- function(n, entries) {
  unlist(lapply(chunks(n, 64), function(i) diag(entries(i, i))))
}

# What a user's function returned for rows i and columns j, as a double matrix.
check_block <- function(block, i, j, name) {
  if (inherits(block, "Matrix")) block <- as.matrix(block)
  shape <- c(length(i), length(j))
  # `A[i, j]` drops the dimensions of one row or column.
  was_dropped <- is_vector_shaped(block) && min(shape) == 1 &&
    length(block) == prod(shape)
  if (!is_numeric_like(block) ||
    !(was_dropped || identical(dim(block), shape))) {
    abort(
      "shape", "`", name, "` must return a ", shape[1], " x ", shape[2],
      " numeric matrix here, not ", describe(block), "."
    )
  }
  block <- matrix(as.double(plain_numbers(block)), shape[1], shape[2])
  position <- cpp_first_non_finite(block)
  if (position > 0) {
    place <- arrayInd(position, shape)
    abort_non_finite(name, block[position], c(i[place[1]], j[place[2]]))
  }
  block
}

#' @rdname operators
#' @export
operator_apply <- function(A, v) {
  A <- as_operator(A)
  product <- native(cpp_apply(A, check_matrix(v, "v", A$n), runtime()))
  shape_like(product, v)
}

#' @export
dim.scrcd_operator <- function(x) rep(as.integer(x$n), 2)

#' @export
as.matrix.scrcd_operator <- function(x, ...) {
  x <- as_operator(x)
  check_memory(8 * x$n^2, "Storing this operator")
  if (!has_entries(x)) {
    return(x$product(diag(x$n)))
  }
  native(cpp_as_matrix(x, runtime()))
}

#' @rawNamespace if (getRversion() >= "4.3.0") {
#'   S3method("%*%", scrcd_operator, multiply_operator)
#' }
multiply_operator <- function(x, y) {
  if (inherits(x, "scrcd_operator")) {
    return(as.matrix(operator_apply(x, y)))
  }
  t(operator_apply(y, if (is_vector_shaped(x)) x else t(x)))
}

#' @export
print.scrcd_operator <- function(x, ...) {
  cat("A", format_count(x$n), "x", format_count(x$n), "operator")
  if (is.null(x$kernel)) {
    kind <- if (has_entries(x)) "entries" else "products"
    cat(" with", kind, "from a function\n")
  } else {
    cat(": K +", format(x$ridge, digits = 3), "I\n")
    print(x$kernel)
  }
  invisible(x)
}

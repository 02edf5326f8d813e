# Checks any `A` that a user may pass, and describes it for C++.

# Relative to the diagonal. Rounding in a product such as B D B' stays below it.
symmetry_tolerance <- 1e-8

as_operator <- function(A, control = NULL) {
  if (inherits(A, "scrcd_operator")) {
    A <- check_stored(A, "`A`", function(A) is_number(A$n))
    if (is.function(A[["entries"]]) && is.null(A$diagonal)) {
      A$diagonal <- block_diagonal(A$n, A$entries)
    }
    return(A)
  }
  if (is_vector_shaped(A)) abort_argument("A", "a matrix or an operator", A)
  A <- check_stored_matrix(A, "A")
  check_symmetric(A, "A", control)
  new_operator(if (is.matrix(A)) "dense" else "sparse", nrow(A), matrix = A)
}

# A finite matrix of any shape: a base one, or a "dgCMatrix" if it was sparse.
check_stored_matrix <- function(A, name) {
  if (!inherits(A, "sparseMatrix")) {
    return(check_not_empty(check_matrix(A, name), name))
  }
  methods::validObject(A)
  for (class in c("CsparseMatrix", "generalMatrix", "dMatrix")) {
    A <- methods::as(A, class)
  }
  position <- cpp_first_non_finite(A@x)
  if (position > 0) {
    place <- c(A@i[position] + 1, findInterval(position - 1, A@p))
    abort_non_finite(name, A@x[position], place)
  }
  check_not_empty(A, name)
}

check_symmetric <- function(A, name, control = NULL) {
  if (nrow(A) != ncol(A)) {
    abort(
      "not_square", "`", name, "` is not square: it is ", nrow(A), " x ",
      ncol(A), "."
    )
  }
  place <- if (is.matrix(A)) {
    native(cpp_first_asymmetry(A, symmetry_tolerance, runtime(control)))
  } else {
    first_sparse_asymmetry(A)
  }
  if (length(place)) {
    abort(
      "not_symmetric", "`", name, "` is not symmetric: [", place[1], ", ",
      place[2], "] is ", format(A[place[1], place[2]], digits = 10), " but [",
      place[2], ", ", place[1], "] is ",
      format(A[place[2], place[1]], digits = 10), "."
    )
  }
}

first_sparse_asymmetry <- function(A) {
  gaps <- methods::as(A - Matrix::t(A), "TsparseMatrix")
  root <- sqrt(abs(Matrix::diag(A)))
  places <- cbind(gaps@i, gaps@j) + 1L
  allowed <- symmetry_tolerance * root[places[, 1]] * root[places[, 2]]
  c(utils::head(places[abs(gaps@x) > allowed, , drop = FALSE], 1))
}

# Bytes that C++ holds for an operator: copies of the features in its layouts,
# or a strip of entries.
operator_bytes <- function(A) {
  strip <- if (A$type == "callback") 3 * min(A$n^2, 2^20 + A$n) else 0
  own <- feature_copies * length(A[["x"]]) + 2 * length(A[["loadings"]])
  parts <- Filter(length, c(list(A[["of"]]), A[["parts"]]))
  8 * (own + strip + 4 * A$n) + sum(vapply(parts, operator_bytes, 0))
}

# What identifies an operator. A function is known by a sample of its entries.
operator_parts <- function(A) {
  sample <- if (is.function(A[["entries"]])) {
    A$entries(evenly_spaced(A$n, 1000), evenly_spaced(A$n, 20))
  }
  c(list(
    A[["matrix"]], A[["x"]], A[["native_kernel"]], A$ridge, A[["diagonal"]],
    sample
  ), if (isTRUE(A[["matches_levels"]])) "matched levels")
}

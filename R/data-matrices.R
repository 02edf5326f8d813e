# Numeric matrices and vectors, from anything that may hold numbers.

frame_as_matrix <- function(frame, name) {
  is_usable <- vapply(frame, is_numeric_like, logical(1))
  if (!all(is_usable)) {
    abort(
      "argument", "`", name, "` must be numeric, but its column ",
      backticked(names(frame)[!is_usable][1]), " is not."
    )
  }
  as.matrix(plain_columns(as.data.frame(frame))) + 0
}

# From a matrix of the package Matrix, if memory allows that many `copies`.
dense_matrix <- function(value, name, control = NULL, copies = 1) {
  check_memory(
    8 * copies * prod(dim(value)), paste0("Making `", name, "` dense"),
    control = control
  )
  as.matrix(value)
}

# A finite double matrix; a vector becomes one column. Copies only if it must.
check_matrix <- function(value, name, rows = NULL) {
  if (is.data.frame(value)) value <- frame_as_matrix(value, name)
  if (inherits(value, "Matrix")) value <- dense_matrix(value, name)
  value <- plain_numbers(value)
  if (!is_numeric_like(value) || length(dim(value)) > 2) {
    abort_argument(name, "a numeric vector or matrix", value)
  }
  if (!is.double(value)) storage.mode(value) <- "double"
  value <- check_finite(value, name)
  if (is.object(value)) value <- unclass(value)
  if (!is.matrix(value)) value <- matrix(value)
  if (!is.null(rows) && nrow(value) != rows) {
    abort(
      "shape", "`", name, "` must have ", format_count(rows),
      " rows or elements, not ", format_count(nrow(value)), "."
    )
  }
  value
}

check_positive_numbers <- function(value, name) {
  value <- plain_numbers(bare_column(value))
  if (!is.numeric(value) || !length(value) ||
    !all(is.finite(value) & value > 0)) {
    abort_argument(name, "one or more positive numbers", value)
  }
  stats::setNames(as.double(value), names(value))
}

column_medians <- function(x) {
  medians <- vapply(seq_len(ncol(x)), function(k) {
    stats::median(x[, k], na.rm = TRUE)
  }, double(1))
  replace(medians, is.na(medians), 0)
}

# The matrix x, with each column's `fill` for its NA.
filled <- function(x, fill) {
  if (length(fill) && anyNA(x)) {
    places <- which(is.na(x))
    x[places] <- fill[(places - 1) %/% nrow(x) + 1]
  }
  x
}

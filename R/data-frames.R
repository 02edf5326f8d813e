# Plain data frames, from anything that may hold columns.

has_usable_names <- function(names) {
  !is.null(names) && !anyDuplicated(names) && all(nzchar(names) & !is.na(names))
}

with_names <- function(frame) {
  if (has_usable_names(names(frame))) {
    return(frame)
  }
  stats::setNames(frame, paste0("x", seq_along(frame)))
}

# A plain data frame from anything that may hold features. Sparse ones are
# refused unless memory allows that many dense `copies`.
as_frame <- function(x, name, control = NULL, copies = 3) {
  if (inherits(x, "Matrix")) x <- dense_matrix(x, name, control, copies)
  if (is.data.frame(x)) {
    return(new_frame(as.list(x), nrow(x)))
  }
  if (is.matrix(x) && is.atomic(x)) {
    return(new_frame(matrix_columns(x, name), nrow(x)))
  }
  is_column <- is_vector_shaped(x) && column_kind(as_time(x)) != "unsupported"
  if (!is_column && !is_geometry(x)) {
    abort_argument(name, "a data frame, a matrix or a vector", x)
  }
  new_frame(list(unname(x)), length(x))
}

matrix_columns <- function(x, name) {
  units <- if (inherits(x, "units")) units_of(x)
  labels <- colnames(x)
  x <- unname(unclass(known_values(x, backticked(name))))
  columns <- lapply(seq_len(ncol(x)), function(k) x[, k])
  if (!is.null(units)) columns <- lapply(columns, with_units, units)
  stats::setNames(columns, labels)
}

new_frame <- function(columns, rows, row_names = NULL) {
  if (length(row_names) != rows || anyDuplicated(row_names) ||
    anyNA(row_names)) {
    row_names <- .set_row_names(rows)
  }
  attributes(columns) <- list(
    names = names(columns), class = "data.frame", row.names = row_names
  )
  columns
}

# NULL if they are automatic.
row_names_of <- function(data) {
  if (!is.data.frame(data)) {
    return(if (length(dim(data)) == 2) rownames(data))
  }
  if (.row_names_info(data) > 0) attr(data, "row.names")
}

row_counts <- function(columns) {
  counts <- lengths(unclass(columns))
  is_shaped <- lengths(lapply(columns, dim)) > 0
  counts[is_shaped] <- vapply(unclass(columns)[is_shaped], nrow, integer(1))
  counts
}

is_missing_row <- function(values) {
  if (is.matrix(values)) rowSums(is.na(values)) > 0 else is.na(values)
}

column_kind <- function(values) {
  if (is.ordered(values)) {
    "ordered"
  } else if (is.factor(values) || is.character(values)) {
    "factor"
  } else if (inherits(values, c("Date", "POSIXt", "difftime"))) {
    intersect(c("Date", "POSIXt", "difftime"), class(values))[1]
  } else if (is_numeric_like(values)) {
    "numeric"
  } else {
    "unsupported"
  }
}

# Applies `change(values, name)` to the columns that have a class.
change_classed <- function(columns, change) {
  kept <- attributes(columns)
  attributes(columns) <- NULL
  classed <- which(vapply(columns, is.object, NA))
  columns[classed] <- Map(change, columns[classed], kept$names[classed])
  attributes(columns) <- kept
  columns
}

plain_columns <- function(columns) change_classed(columns, known_variable)

# The geometry of sf data comes along unasked, unless it is all there is.
without_sticky_geometry <- function(frame, data) {
  is_sticky <- names(frame) %in% attr(data, "sf_column")
  if (any(is_sticky) && !all(is_sticky)) frame[!is_sticky] else frame
}

# An argument such as `y` may be cut from the data, as `data["y"]`. One column
# becomes a vector.
bare_column <- function(value) {
  if (!is.data.frame(value)) {
    return(value)
  }
  frame <- new_frame(as.list(value), nrow(value), row_names_of(value))
  frame <- without_sticky_geometry(frame, value)
  if (length(frame) == 1) frame[[1]] else frame
}

select_inputs <- function(frame, inputs, name = "newdata") {
  absent <- setdiff(inputs, names(frame))
  if (length(absent)) abort_absent(name, absent, names(frame))
  frame[inputs]
}

abort_absent <- function(name, absent, present) {
  abort(
    "column", "`", name, "` has no column ",
    backticked(utils::head(absent, 10)),
    if (length(absent) > 10) {
      paste(" and", format_count(length(absent) - 10), "more")
    }, ".", near_match_hint(absent, present, "It has"),
    if (length(present) == 1 && name == "data") {
      paste0(" Its only column is ", backticked(present), ".")
    }
  )
}

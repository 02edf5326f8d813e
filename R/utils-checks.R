# Each check returns its argument in the form that the package works with.

abort_argument <- function(name, wanted, value) {
  abort(
    "argument", "`", name, "` must be ", wanted, ", not ", describe(value), "."
  )
}

is_number <- function(value) {
  is.numeric(value) && length(value) == 1 && !is.na(plain_numbers(value))
}

check_number <- function(value, name, positive = FALSE, finite = TRUE) {
  value <- plain_numbers(value)
  is_valid <- is_number(value) && value >= 0 &&
    !(positive && value == 0) && !(finite && value == Inf)
  if (!is_valid) {
    wanted <- if (positive) "a positive number" else "a number of at least 0"
    abort_argument(name, wanted, value)
  }
  as.double(value)
}

is_whole <- function(value) {
  value <- plain_numbers(value)
  is.numeric(value) && all(is.finite(value) & value == round(value))
}

check_count <- function(value, name, least = 1) {
  value <- plain_numbers(value)
  if (length(value) != 1 || !is_whole(value) || value < least) {
    abort_argument(name, paste("a whole number of at least", least), value)
  }
  as.double(value)
}

# A rank or a block size: NULL stays, and more than `most` means `most`.
check_size <- function(value, name, most, least = 1) {
  if (!is.null(value)) min(check_count(value, name, least), most)
}

check_indices <- function(value, name, size) {
  value <- plain_numbers(value)
  if (!is_whole(value) || any(value < 1 | value > size)) {
    abort_argument(name, paste("whole numbers from 1 to", size), value)
  }
  as.integer(value)
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) {
    abort_argument(name, "TRUE or FALSE", value)
  }
  isTRUE(value)
}

check_function <- function(value, name) {
  if (!is.function(value)) abort_argument(name, "a function", value)
  value
}

check_class <- function(value, name, class, wanted) {
  if (!is.list(value) || !inherits(value, class)) {
    abort_argument(name, wanted, value)
  }
  value
}

# As match.arg(): all the choices, or NULL, mean the first.
check_choice <- function(value, name, choices) {
  if (is.null(value) || (length(value) > 1 && setequal(value, choices))) {
    return(c(value, choices)[1])
  }
  found <- if (is.character(value)) pmatch(value, choices)
  if (length(found) != 1 || is.na(found)) {
    abort_argument(name, paste("one of", quoted(choices)), value)
  }
  choices[found]
}

# Stops at arguments that `...` would otherwise swallow.
check_names <- function(arguments, allowed = character(), context = "") {
  given <- names(arguments)
  if (length(arguments) && (is.null(given) || !all(nzchar(given)))) {
    abort("argument", "An unnamed argument is not used", context, ".")
  }
  unknown <- setdiff(given, allowed)
  if (length(unknown)) {
    abort(
      "argument", "Unknown argument ", backticked(unknown), context, "."
    )
  }
  arguments
}

check_no_dots <- function(...) {
  check_names(as.list(substitute(list(...)))[-1])
}

abort_non_finite <- function(name, value, place) {
  abort(
    "not_finite", "`", name, "` must be finite, but has ", format(value),
    " at [", paste(format_plain(place), collapse = ", "), "]."
  )
}

format_plain <- function(count) format(count, scientific = FALSE, trim = TRUE)

check_finite <- function(values, name) {
  position <- cpp_first_non_finite(values)
  if (position > 0) {
    place <- position
    if (is.matrix(values)) place <- arrayInd(position, dim(values))
    abort_non_finite(name, values[position], place)
  }
  values
}

is_numeric_like <- function(value) is.numeric(value) || is.logical(value)

check_not_empty <- function(value, name) {
  if (any(dim(value) == 0)) {
    abort("shape", "`", name, "` must have at least one row and one column.")
  }
  value
}

is_vector_shaped <- function(value) length(dim(value)) < 2

# Gives a result the shape and the column names of the input it came from.
shape_like <- function(result, input) {
  if (is_vector_shaped(input)) {
    return(as.vector(result))
  }
  dimnames(result) <- if (!is.null(colnames(input))) list(NULL, colnames(input))
  result
}

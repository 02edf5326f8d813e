# Numbers that come with a class, such as integer64 or units.

# The doubles that a classed number means, in its shape. The bits of an
# integer64 mean something else, and only its methods can read them. Anything
# but a classed number is left as it is.
plain_numbers <- function(value) {
  if (!is.object(value) || !is.numeric(value)) {
    return(value)
  }
  if (inherits(value, "integer64")) {
    need_package("bit64", "Reading an integer64")
  }
  numbers <- as.vector(as.double(value))
  is_missing <- as.vector(is.na(value))
  if (length(is_missing) == length(numbers)) {
    numbers[is_missing & !is.na(numbers)] <- NA
  }
  if (is.null(dim(value))) {
    return(stats::setNames(numbers, names(value)))
  }
  array(numbers, dim(value), dimnames(value))
}

need_package <- function(package, job) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("package", job, " needs the package ", package, ".")
  }
}

has_units <- function(value) {
  inherits(as_difftime(value), c("units", "difftime"))
}

units_of <- function(value) attr(as_difftime(value), "units")

# A value without units is taken to be in the wanted ones.
convert_units <- function(value, units, name) {
  if (!has_units(value) || is.null(units) ||
    identical(units_of(value), units)) {
    return(value)
  }
  value <- as_difftime(value)
  if (inherits(value, "units") || !is.character(units)) {
    need_package("units", "Converting units")
    if (inherits(value, "difftime")) value <- units::as_units(value)
  }
  tryCatch(`units<-`(value, units), error = function(error) {
    abort(
      "column", backticked(name), " is in ", as.character(units_of(value)),
      ", which cannot be converted to ", as.character(units), "."
    )
  })
}

# The units of the numbers that `value` holds, or NULL if they are pure. Those
# of a time are a difftime's.
quantity_units <- function(value) {
  value <- as_time(value)
  if (inherits(value, c("Date", "POSIXt"))) {
    if (inherits(value, "Date")) "days" else "secs"
  } else if (has_units(value) && length(unlist(units_of(value)))) {
    units_of(value)
  }
}

# A list of those, with an element for each column.
column_units <- function(x) {
  if (!is.data.frame(x)) {
    return(rep(list(quantity_units(x)), NCOL(x)))
  }
  rep(lapply(x, quantity_units), vapply(x, NCOL, integer(1)))
}

# Such as "ln(re 1 m)", which udunits would convert to metres.
is_logarithmic <- function(units) {
  any(grepl("(re ", unlist(units), fixed = TRUE))
}

# The numbers of a quantity, in its quantity_units().
without_units <- function(value, name = "A number") {
  value <- as_difftime(value)
  if (!inherits(value, "difftime")) {
    return(known_values(value, name))
  }
  `attr<-`(unclass(value), "units", NULL)
}

# Numbers without units on either side stay as they are.
convert_numbers <- function(numbers, from, to, name) {
  if (is.null(from) || is.null(to)) {
    return(numbers)
  }
  without_units(convert_units(with_units(numbers, from), to, name))
}

check_no_units <- function(value, name) {
  if (!is.null(quantity_units(value))) {
    abort("argument", backticked(name), " must be a number without units.")
  }
  value
}

# A limit in seconds or bytes, which may come in other units.
plain_quantity <- function(value, unit, name) {
  value <- as_difftime(value)
  if (inherits(value, "difftime") && unit == "s") {
    return(as.double(value, units = "secs"))
  }
  if (inherits(value, "units") && length(unlist(units_of(value)))) {
    value <- convert_units(value, unit, name)
  }
  known_values(value, backticked(name))
}

with_units <- function(values, units) {
  if (is.null(units)) {
    return(values)
  }
  class <- if (is.character(units)) "difftime" else "units"
  structure(values, units = units, class = class)
}

# A fold for each of n rows, in no short cycle and without random numbers.
fifths <- function(n) ceiling(5 * ((seq_len(n) * (sqrt(5) - 1) / 2) %% 1))

finite_or_zero <- function(values) replace(values, is.infinite(values), 0)

# The classes that a column or a response may have. A class can give its numbers
# any meaning, so only those that are known here pass.

# These only label or index their values, or make a basis of them.
plain_classes <- c(
  "numeric", "double", "integer", "logical", "matrix", "array", "AsIs", "table",
  "xtabs", "ts", "mts", "msts", "zoo", "zooreg", "xts", "pseries", "units",
  "integer64", "labelled", "haven_labelled", "haven_labelled_spss",
  "vctrs_vctr", "pillar_num", "pillar_vctr", "formattable", "poly", "rms",
  "hardhat_case_weights", "hardhat_frequency_weights",
  "hardhat_importance_weights"
)

# Their subclasses mean the same.
open_classes <- c("Date", "POSIXt", "difftime", "sfc", "basis")

class_advice <- c(
  Surv = "Only the response may be censored.",
  circular = "Give `cos()` and `sin()` of `as.numeric(angle)`, in radians.",
  Interval = "Give its `lubridate::int_start()` or `int_length()`.",
  dates = "Convert it by `as.Date()` or `as.POSIXct()`.",
  nanotime = "Convert it by `as.POSIXct()`."
)

# The values as numbers, dates, times, lengths of time, labels or a geometry.
# `what` names them in an error.
known_values <- function(values, what) {
  if (!is.object(values)) {
    return(values)
  }
  values <- with_declared_missing(as_time(values))
  if (is.factor(values)) {
    return(with_named_levels(values))
  }
  if (is.character(values) && is_vector_shaped(values)) {
    return(as.character(unclass(values)))
  }
  plain_numbers(check_known_class(values, what))
}

known_variable <- function(values, name) {
  known_values(values, paste("Column", backticked(name)))
}

unknown_classes <- function(values) {
  if (!inherits(values, open_classes)) setdiff(oldClass(values), plain_classes)
}

check_known_class <- function(values, what) {
  unknown <- unknown_classes(values)
  if (length(unknown)) {
    advice <- class_advice[names(class_advice) %in% unknown]
    abort(
      "column", what, " has the class ", quoted(unknown[1]), ", which is not ",
      "understood. ", c(advice, paste(
        "If its plain numbers are meant, write `as.numeric()` around it; for",
        "labels `factor()`, and for dates `as.Date()`."
      ))[1]
    )
  }
  values
}

# SPSS declares some codes to be missing. Arithmetic would forget that.
with_declared_missing <- function(values) {
  if (!inherits(values, "haven_labelled_spss")) {
    return(values)
  }
  codes <- unclass(values)
  ends <- attr(values, "na_range") %||% NA
  codes[codes %in% attr(values, "na_values")] <- NA
  codes[which(codes >= ends[1] & codes <= ends[2])] <- NA
  `oldClass<-`(codes, oldClass(values))
}

# The level that addNA() makes is a level like any other.
explicit_na <- "<NA>"

with_named_levels <- function(values) {
  is_explicit <- is.na(levels(values))
  if (any(is_explicit)) levels(values)[is_explicit] <- explicit_na
  values
}

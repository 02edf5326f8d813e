# Numbers, and what dates and times share with them.

# Wide data are mostly such columns, which need no coding.
is_bare_numbers <- function(values) {
  is.numeric(values) && !is.object(values) && is.null(dim(values))
}

column_numbers <- function(values, coding) {
  if (all(is.na(values))) {
    return(rep(NA_real_, NROW(values) * coding$width))
  }
  if (column_kind(values) != coding$kind || NCOL(values) != coding$width) {
    abort_changed_kind(values, coding)
  }
  if (!is.null(coding[["units"]])) units(values) <- coding$units
  numbers <- as.double(values)
  first <- which(is.infinite(numbers))[1]
  if (!is.na(first)) {
    row <- (first - 1) %% NROW(values) + 1
    abort_non_finite(coding$name, numbers[first], row)
  }
  numbers
}

abort_changed_kind <- function(values, coding) {
  abort(
    "column", "Column ", backticked(coding$name), " was ", coding$kind,
    " in the training data, but is ", describe(values), " here."
  )
}

numbered_columns <- function(numbers, coding) {
  labels <- paste0(coding$name, if (coding$width > 1) seq_len(coding$width))
  matrix(numbers, ncol = coding$width, dimnames = list(NULL, labels))
}

numeric_column_methods <- list(
  encode = function(values, coding, strict) {
    numbered_columns(column_numbers(values, coding), coding)
  },
  train_design = function(coding, values) {
    coding$is_logical <- is.logical(values) && !is.matrix(values)
    replace(coding, "labels", list(colnames(values)))
  },
  design = function(values, coding, strict) {
    numbers <- column_numbers(values, coding)
    if (coding$width == 1) {
      return(if (coding$is_logical) as.logical(numbers) else numbers)
    }
    matrix(numbers, ncol = coding$width, dimnames = list(NULL, coding$labels))
  }
)

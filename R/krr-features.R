# From the user's data to the feature matrix. A blueprint records how:
#   inputs     the columns that new data must have
#   variables  an expression for each variable, evaluated among those columns
#   terms      for each term, the variables that it multiplies
#   codings    see column_coding()
#   centre, scale

row_kronecker <- function(left, right) {
  i <- rep(seq_len(ncol(left)), ncol(right))
  j <- rep(seq_len(ncol(right)), each = ncol(left))
  product <- left[, i, drop = FALSE] * right[, j, drop = FALSE]
  colnames(product) <- paste(colnames(left)[i], colnames(right)[j], sep = ":")
  product
}

# One matrix for each term.
encode_terms <- function(blueprint, variables, strict = TRUE) {
  encoded <- Map(encode_column, variables, blueprint$codings, strict)
  lapply(blueprint$terms, function(term) Reduce(row_kronecker, encoded[term]))
}

standardise <- function(blueprint, terms) {
  x <- do.call(cbind, unname(terms))
  for (k in seq_len(ncol(x))) {
    x[, k] <- (x[, k] - blueprint$centre[k]) / blueprint$scale[k]
  }
  x
}

safe_sd <- function(values) {
  unit <- 2^floor(log2(max(abs(values))))
  unit * stats::sd(values / unit)
}

# Dummies stay 0 and 1: standardising would put a rare level far from all else.
# An infinite scale removes a constant column.
scaling <- function(terms, is_dummy, scale, drop_constants) {
  x <- do.call(cbind, unname(terms))
  is_scaled <- scale & !rep(is_dummy, vapply(terms, ncol, integer(1)))
  vapply(seq_len(ncol(x)), function(k) {
    values <- x[, k]
    if (min(values) == max(values) && (scale || drop_constants)) {
      c(values[1], Inf)
    } else if (is_scaled[k]) {
      c(mean(values), safe_sd(values))
    } else {
      c(0, 1)
    }
  }, double(2))
}

# Completes a blueprint from the training variables; returns it with `x`.
learn_features <- function(blueprint, variables, scale, drop_constants) {
  blueprint$codings <- unname(Map(column_coding, variables, names(variables)))
  counts <- lengths(lapply(blueprint$codings, `[[`, "levels"))
  check_memory(
    32 * NROW(variables[[1]]) * sum(counts), "Coding the factors",
    paste(
      "Column", backticked(names(variables)[which.max(counts)]), "has",
      max(counts), "levels."
    )
  )
  terms <- encode_terms(blueprint, variables)
  is_factor <- vapply(blueprint$codings, `[[`, "", "kind") == "factor"
  is_dummy <- vapply(blueprint$terms, function(term) all(is_factor[term]), NA)
  moments <- scaling(terms, is_dummy, scale, drop_constants)
  blueprint$centre <- moments[1, ]
  blueprint$scale <- moments[2, ]
  x <- check_finite(standardise(blueprint, terms), "x")
  list(blueprint = blueprint, x = x)
}

has_usable_names <- function(names) {
  !is.null(names) && !anyDuplicated(names) && all(nzchar(names) & !is.na(names))
}

# A plain data frame from anything that may hold features.
as_frame <- function(x, name) {
  if (inherits(x, "Matrix")) x <- as.matrix(x)
  if (is.data.frame(x)) {
    return(new_frame(as.list(x), nrow(x)))
  }
  if (is.matrix(x) && is.atomic(x)) {
    columns <- lapply(seq_len(ncol(x)), function(k) as.vector(x[, k]))
    return(new_frame(stats::setNames(columns, colnames(x)), nrow(x)))
  }
  if (!is_vector_shaped(x) || column_kind(x) == "unsupported") {
    abort_argument(name, "a data frame, a matrix or a vector", x)
  }
  new_frame(list(unname(x)), length(x))
}

new_frame <- function(columns, rows) {
  attributes(columns) <- list(
    names = names(columns), class = "data.frame",
    row.names = .set_row_names(rows)
  )
  columns
}

# New data as a frame with the blueprint's inputs: by name where both have
# names, and else by position.
input_frame <- function(blueprint, newdata) {
  inputs <- blueprint$inputs
  if (identical(class(newdata), "list")) newdata <- list2DF(newdata)
  is_one_row <- is.numeric(newdata) && is_vector_shaped(newdata) &&
    length(inputs) > 1
  frame <- as_frame(if (is_one_row) t(newdata) else newdata, "newdata")
  if (blueprint$by_name && !is.null(names(frame))) {
    absent <- setdiff(inputs, names(frame))
    if (length(absent)) {
      abort("column", "`newdata` has no column ", backticked(absent), ".")
    }
    return(frame[inputs])
  }
  if (length(frame) != length(inputs)) {
    abort(
      "shape", "`newdata` must have ", length(inputs), " columns, not ",
      length(frame), "."
    )
  }
  stats::setNames(frame, inputs)
}

new_features <- function(blueprint, frame, strict = TRUE) {
  if (nrow(frame) == 0) {
    return(matrix(0, 0, length(blueprint$centre)))
  }
  variables <- lapply(blueprint$variables, function(variable) {
    if (is.name(variable) && as.character(variable) %in% names(frame)) {
      return(frame[[as.character(variable)]])
    }
    eval(variable, frame, blueprint$environment)
  })
  is_short <- vapply(variables, NROW, double(1)) != nrow(frame)
  if (any(is_short)) {
    abort(
      "column", "`newdata` does not give ",
      backticked(names(variables)[is_short]), " for each of its rows."
    )
  }
  standardise(blueprint, encode_terms(blueprint, variables, strict))
}

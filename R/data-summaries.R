# A variable such as `I(x - mean(x))` depends on all rows. New data must get the
# training data's summaries, as makepredictcall() arranges for `scale(x)`.

# `code` with its summaries of the `inputs` replaced by their values, if that
# makes each row's value depend on that row alone.
fix_summaries <- function(code, inputs, records, environment) {
  if (!is.call(code) || !any(all.vars(code) %in% names(inputs))) {
    return(code)
  }
  evaluate <- variable_evaluator(code, inputs, records, environment)
  values <- evaluate(code)
  if (is_row_wise(code, evaluate, values)) {
    return(code)
  }
  fixed <- without_summaries(code, evaluate, names(inputs), NROW(values))
  if (is_row_wise(fixed, evaluate, values)) fixed else code
}

# A summary is a call on the `inputs` without a value for each of the `rows`.
without_summaries <- function(code, evaluate, inputs, rows) {
  for (k in which(vapply(as.list(code), is.call, NA))) {
    piece <- code[[k]]
    value <- if (any(all.vars(piece) %in% inputs)) evaluate(piece)
    if (is.null(value)) next
    code[[k]] <- if (is.function(value) || NROW(value) != rows) {
      value
    } else {
      inner <- without_summaries(piece, evaluate, inputs, rows)
      stats::makepredictcall(value, inner)
    }
  }
  code
}

# Would a new row's value of `code` depend on the other `inputs` that come with
# it? Copies of them show that even for one row.
depends_on_other_rows <- function(code, inputs, records, environment) {
  rows <- rep(evenly_spaced(nrow(inputs), 100), 3)
  inputs <- lapply(inputs, rows_of, rows)
  evaluate <- variable_evaluator(code, inputs, records, environment)
  is.call(code) && !(is_row_wise(code, evaluate) && identical(
    code, without_summaries(code, evaluate, names(inputs), length(rows))
  ))
}

# A function that evaluates parts of `code` on some rows; NULL if that fails.
variable_evaluator <- function(code, inputs, records, environment) {
  inputs <- unclass(inputs)[intersect(all.vars(code), names(inputs))]
  function(piece, rows = NULL) {
    if (!is.null(rows)) inputs <- lapply(inputs, rows_of, rows)
    tryCatch(
      suppressWarnings(
        evaluate_variables(list(piece), inputs, records, environment)[[1]]
      ),
      error = function(error) NULL
    )
  }
}

# Do a few rows on their own get the `values` that they have among all?
is_row_wise <- function(code, evaluate, values = evaluate(code)) {
  n <- NROW(values)
  if (n < 3 || !is.atomic(values)) {
    return(TRUE)
  }
  bare <- function(values) as.vector(plain_numbers(values))
  ends <- if (is.numeric(values) && is_vector_shaped(values)) {
    list(order(values)[1:2], order(values, decreasing = TRUE)[1:2])
  }
  all(vapply(c(ends, list(1:2, n - 0:1)), function(rows) {
    alone <- evaluate(code, rows)
    isTRUE(all.equal(bare(alone), bare(rows_of(values, rows))))
  }, NA))
}

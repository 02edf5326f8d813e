# Turns one variable into numbers, the same way for fitting and for prediction.
# Its coding holds the `name`, the `kind` and what that kind learned.

column_method <- function(kind, name) method_of("column", tolower(kind), name)

# What encode_column() needs to know from the training data. `record` is from
# input_records().
column_coding <- function(values, name, record = NULL) {
  if (is_geometry(values)) abort_not_points(values, name)
  kind <- if (isTRUE(record$is_points)) "geometry" else column_kind(values)
  if (kind == "unsupported" ||
    (is.matrix(values) && !kind %in% c("numeric", "geometry"))) {
    abort(
      "column", "Column ", backticked(name), " is of type ", typeof(values),
      "; it must hold numbers, dates, factors or text."
    )
  }
  coding <- new_coding(name, kind, NCOL(values))
  column_method(kind, "train")(coding, values, record)
}

new_coding <- function(name, kind = "numeric", width = 1L) {
  list(name = name, kind = kind, width = width, levels = NULL, units = NULL)
}

# A numeric matrix with named columns. An unseen level is an error, or NA if not
# `strict`; and NA stays NA, unless the coding has a `fill`.
encode_column <- function(values, coding, strict = TRUE) {
  encoded <- column_method(coding$kind, "encode")(values, coding, strict)
  filled(encoded, coding[["fill"]])
}

# What its features are to the scaling and the learner: "number", "dummy" (one
# for each of the `levels`), "levels" (their codes), "geometry" (they share a
# scale) or "code" (of a group).
column_roles <- function(kinds) {
  unname(vapply(unique(kinds), column_method, "", "role")[kinds])
}

level_roles <- c("dummy", "levels")

# Each kind also has `encode`, and `design`, which gives a variable of the
# linear terms as model.matrix() takes it.
any_column_methods <- list(
  role = "number",
  train = function(coding, values, record) coding,
  # For the linear terms, and for the second coding.
  train_design = function(coding, values) coding,
  recode = function(coding, values) coding,
  # With the `fill` that stands for a missing value in each of its features.
  with_fill = function(coding, values) {
    replace(coding, "fill", list(column_medians(encode_column(values, coding))))
  }
)

flag_coding <- function(name) {
  replace(new_coding(name, "missing"), "levels", "")
}

takes_missing <- function(blueprint) identical(blueprint$on_missing, "pass")

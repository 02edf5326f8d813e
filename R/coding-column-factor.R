# Factors and text, as a 0/1 column for each level; ordered factors, as ranks.

unseen_labels <- function(values, coding) {
  labels <- unique(as.character(values)[!is.na(values)])
  labels[!labels %in% c(coding$levels, coding[["new"]])]
}

new_levels_hint <- " `predict()` takes it with `allow.new.levels = TRUE`."

# A label that with_new_levels() admitted but did not place has the code 0.
level_codes <- function(values, coding, strict, hint = NULL) {
  labels <- as.character(values)
  codes <- match(labels, coding$levels)
  unseen <- unseen_labels(values[is.na(codes)], coding)
  if (strict && length(unseen)) {
    abort(
      "column", "Column ", backticked(coding$name), " has the level ",
      quoted(utils::head(unseen, 5)), ", which the training data did not have.",
      near_match_hint(unseen, coding$levels, "They had"), hint
    )
  }
  is_new <- is.na(codes) & labels %in% coding[["new"]]
  codes[is_new] <- coding[["stand_in"]] %||% 0L
  if (!is.null(coding[["missing"]])) codes[is.na(values)] <- coding$missing
  codes
}

dummies <- function(values, coding, strict) {
  codes <- level_codes(values, coding, strict, new_levels_hint)
  labels <- list(NULL, paste0(coding$name, coding$levels))
  columns <- matrix(0, length(codes), length(coding$levels), dimnames = labels)
  columns[cbind(seq_along(codes), codes)] <- 1
  columns[is.na(codes), ] <- NA
  columns
}

with_levels <- function(coding, values, levels) {
  warn_of_similar_labels(levels_present(values), coding$name)
  replace(coding, "levels", list(levels))
}

with_missing_level <- function(coding, values) {
  if (anyNA(values)) {
    coding$levels <- union(coding$levels, "(missing)")
    coding$missing <- match("(missing)", coding$levels)
  }
  coding
}

factor_column_methods <- list(
  role = "dummy", encode = dummies,
  with_fill = function(coding, values) {
    coding <- with_missing_level(coding, values)
    replace(coding, "fill", list(double(length(coding$levels))))
  },
  train = function(coding, values, record) {
    check_not_misread(values, coding$name)
    with_levels(coding, values, levels_present(values))
  },
  train_design = function(coding, values) {
    coding$levels <- factor_levels(values)
    if (length(coding$levels) == 1) {
      name <- backticked(coding$name)
      abort("column", name, " in `linear` has one level only.")
    }
    if (identical(coding$levels, levels(values))) {
      coding$contrasts <- attr(values, "contrasts")
    }
    coding
  },
  design = function(values, coding, strict) {
    structure(
      level_codes(values, coding, strict),
      levels = coding$levels, contrasts = coding[["contrasts"]],
      class = unique(c(coding$kind, "factor"))
    )
  }
)

ordered_column_methods <- list(
  parent = "factor", role = "number",
  with_fill = function(...) any_column_methods$with_fill(...),
  train = function(coding, values, ...) {
    with_levels(coding, values, levels(values))
  },
  encode = function(values, coding, strict) {
    numbered_columns(as.double(level_codes(values, coding, strict)), coding)
  }
)

#' Missing predictors
#'
#' With `na.action = na.pass`, [krr_learn()], [krr_fit()] and [krr_tune()] use
#' the rows whose predictors are missing, and [predict.scrcd_krr()] answers for
#' such rows. A row without a response has the weight 0: it has no influence,
#' and gets a fitted value. A row with some of [several][krr_responses] serves
#' for those. A row that is used needs its weight and its offset.
#'
#' A missing number, date, rank or coordinate is replaced by the median of the
#' training rows. Missing labels form a level of their own. If no training row
#' lacked the label, it is none of the levels. Each row of an unknown group is a
#' group of its own, and a new one is predicted as a new level. In the `linear`
#' terms, each missing entry of the model matrix is replaced by the mean of its
#' column. The level that [addNA()] makes is never missing, and is shown as
#' `<NA>`.
#'
#' That a value is missing may say something about the response. So a number
#' that is missing in 1% of the training rows, or in 30 of them, gets a further
#' 0/1 feature, named like `x (missing)`. A kernel with `on` does not see it. A
#' variable in `linear` gets a further coefficient if it is missing at all.
#'
#' This serves prediction. The intervals take the replaced values as known, so
#' they are too narrow for a row that lacks a variable which was seldom missing
#' in training. Coefficients can be biased where correlated variables are
#' missing; for those, use multiple imputation. [krr_effects()] averages a
#' number's effect over the rows that have it.
#'
#' The default, `na.omit`, drops every incomplete row. If that is more than a
#' tenth of the rows, and `na.pass` would keep some of them, a message of class
#' `scrcd_message_missing` says so. So does one if a predictor is missing in
#' every row.
#'
#' @examples
#' fit <- krr_fit(Ozone ~ ., airquality, na.action = na.pass)
#' nobs(fit)
#' predict(fit, airquality[5:6, ])
#' @name krr_missing
NULL

# A blueprint that `takes_missing` has a `fill` in each coding. The variables
# that it names as `flags` are copies of others, and code where those are NA.

flag_names <- function(names) sprintf("%s (missing)", names)

# The blueprint or part, with a flag for each of the variables `names`.
with_flags <- function(blueprint, names) {
  flags <- flag_names(names)
  blueprint$variables[flags] <- blueprint$variables[names]
  has_record <- names %in% names(blueprint$records)
  blueprint$records[flags[has_record]] <- blueprint$records[names[has_record]]
  replace(blueprint, "flags", list(flags))
}

# The problem, with flags among its main terms.
with_missing_flags <- function(problem) {
  blueprint <- problem$blueprint
  if (!takes_missing(blueprint)) {
    return(problem)
  }
  main <- seq_len(blueprint[["main_terms"]] %||% length(blueprint$terms))
  used <- all_weights(problem) > 0
  counts <- missing_counts(problem$variables, blueprint, used)
  own <- sort(unique(unlist(blueprint$terms[main])))
  own <- own[vapply(problem$variables[own], column_kind, "") != "factor"]
  names <- names(blueprint$variables)[own]
  names <- names[counts[own] >= min(30, sum(used) / 100)]
  added <- as.list(length(blueprint$variables) + seq_along(names))
  blueprint$terms <- append(blueprint$terms, added, length(main))
  if (!is.null(blueprint[["main_terms"]])) {
    blueprint$main_terms <- length(main) + length(added)
  }
  problem$variables[flag_names(names)] <- problem$variables[names]
  replace(problem, "blueprint", list(with_flags(blueprint, names)))
}

# Of each variable, in the rows that are `used`. An empty one tells nothing
# until rows are added, but a formula that empties one, as `x - mean(x)` does,
# is a mistake.
missing_counts <- function(variables, blueprint, used) {
  counts <- vapply(variables, function(x) sum(is_missing_row(x)[used]), 0)
  is_empty <- counts == sum(used)
  is_emptied <- is_empty & vapply(blueprint$variables, is.call, NA) &
    !vapply(blueprint$variables, is_group_call, NA)
  if (any(is_emptied)) {
    abort(
      "column", backticked(names(variables)[is_emptied][1]), " is missing in ",
      "every row. A summary in the formula may need `na.rm = TRUE`."
    )
  }
  if (any(is_empty)) {
    inform(
      "missing", backticked(names(variables)[is_empty]), " is missing in ",
      "every row, so the fit learns nothing from it."
    )
  }
  counts
}

# The `part` of the linear terms and its `variables`, with flags as terms.
with_linear_flags <- function(part, variables, used) {
  if (!any(vapply(variables, anyNA, NA))) {
    return(list(part = part, variables = variables))
  }
  is_term <- seq_along(variables) %in% unlist(term_members(part$terms))
  counts <- missing_counts(variables, part, used)
  names <- names(variables)[counts > 0 & is_term]
  if (length(names)) {
    code <- sum_of(c(part$terms[[2]], lapply(flag_names(names), as.name)))
    part$terms <- stats::terms(stats::as.formula(call("~", code), baseenv()))
    part <- with_flags(part, names)
    variables[flag_names(names)] <- variables[names]
  }
  list(part = part, variables = variables)
}

missing_column_methods <- list(
  role = "dummy",
  encode = function(values, coding, strict) {
    numbered_columns(as.double(is_missing_row(values)), coding)
  },
  design = function(values, coding, strict) as.double(is_missing_row(values))
)

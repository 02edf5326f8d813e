# marginaleffects reads a model through the package insight, whose defaults need
# a formula, and look for the data where the call found them.

#' @rawNamespace S3method(insight::get_data, scrcd_krr, get_data_krr)
get_data_krr <- function(x, ...) {
  x <- check_fit(x, "x")
  records <- x$blueprint$records
  data <- restore_inputs(x$data, records[geometry_inputs(x$blueprint)])
  response <- response_columns(x)
  data[setdiff(names(response), names(data))] <- response
  if (!is.null(x[["weights"]])) data[[find_weights_krr(x)]] <- x$weights
  if (needs_refit_call(x)) data[[refit_mark]] <- TRUE
  used_rows(x, data)
}

#' @rawNamespace S3method(insight::find_response, scrcd_krr, find_response_krr)
find_response_krr <- function(x, ...) response_label(x)

#' @rawNamespace S3method(insight::find_weights, scrcd_krr, find_weights_krr)
find_weights_krr <- function(x, ...) if (!is.null(x[["weights"]])) "(weights)"

#' @rawNamespace S3method(insight::find_predictors, scrcd_krr,
#'   find_predictors_krr)
find_predictors_krr <- function(x, effects = "fixed", ..., flatten = FALSE) {
  inputs <- union(x$blueprint$inputs, x[["parts"]]$linear$inputs)
  inputs <- setdiff(inputs, c(geometry_inputs(x$blueprint), group_inputs(x)))
  found <- list(conditional = if (effects != "random") inputs)
  # A grid has the columns of all effects, and must give what predict() needs.
  if (effects != "fixed") found$random <- group_inputs(x)
  if (effects == "all") {
    found$offset <- setdiff(x[["parts"]]$offset$inputs, inputs)
  }
  found <- Filter(length, found)
  if (flatten) as.character(unlist(found)) else found
}

# By this a grid takes a group's commonest level, even if it is a number.
#' @rawNamespace S3method(insight::find_random, scrcd_krr, find_random_krr)
find_random_krr <- function(x, ..., flatten = FALSE) {
  groups <- group_inputs(x)
  if (length(groups)) if (flatten) groups else list(random = groups)
}

#' @rawNamespace S3method(insight::find_formula, scrcd_krr, find_formula_krr)
find_formula_krr <- function(x, ...) {
  code <- call("~", as.name(response_label(x)), sum_of(model_summands(x)))
  formulas <- list(conditional = stats::as.formula(code, baseenv()))
  # marginaleffects keeps only the columns that some formula names.
  if (needs_refit_call(x)) {
    kept <- c(refit_mark, names(response_columns(x)), all.vars(x$terms[[2]]))
    code <- call("~", sum_of(lapply(kept, as.name)))
    formulas$refit <- stats::as.formula(code, baseenv())
  }
  structure(formulas, class = c("insight_formula", "list"))
}

# A bootstrap runs this call, or update(), on resampled rows of get_data().
#' @rawNamespace S3method(insight::get_call, scrcd_krr, get_call_krr)
get_call_krr <- function(x, ...) {
  if (needs_refit_call(x)) refit_call(x) else if (!is.null(x[["terms"]])) x$call
}

# The code of each variable of the kernel, the linear terms and the offset.
model_summands <- function(fit) {
  c(fit$blueprint$variables, fit[["parts"]]$linear$variables, offset_terms(fit))
}

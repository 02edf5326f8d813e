# marginaleffects reads a model through the package insight, whose defaults need
# a formula, and look for the data where the call found them.

#' @rawNamespace S3method(insight::get_data, scrcd_krr, get_data_krr)
get_data_krr <- function(x, ...) {
  x <- check_fit(x, "x")
  records <- x$blueprint$records
  data <- restore_inputs(x$data, records[geometry_inputs(x$blueprint)])
  response <- suffixed(x$y, response_label(x))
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
    kept <- c(refit_mark, response_columns(x), all.vars(x$terms[[2]]))
    code <- call("~", sum_of(lapply(kept, as.name)))
    formulas$refit <- stats::as.formula(code, baseenv())
  }
  structure(formulas, class = c("insight_formula", "list"))
}

response_columns <- function(fit) names(suffixed(fit$y, response_label(fit)))

# A bootstrap runs this call, or update(), on resampled rows of get_data().
#' @rawNamespace S3method(insight::get_call, scrcd_krr, get_call_krr)
get_call_krr <- function(x, ...) {
  if (needs_refit_call(x)) refit_call(x) else if (!is.null(x[["terms"]])) x$call
}

# The column by which update() knows such rows.
refit_mark <- "(fitted row)"

# The user's call would look in the workspace for what get_data() lacks, such as
# the `y` of `log(y)`, and leave that as it was; or take a subset twice.
needs_refit_call <- function(fit) {
  terms <- fit[["terms"]]
  !is.null(terms) && !all(
    is.name(terms[[2]]), !is.matrix(fit$y), is.null(fit[["trials"]]),
    !row_arguments %in% names(fit$call),
    all.vars(terms[[3]]) %in% names(fit$data)
  )
}

# The same model, in the columns of get_data().
refit_call <- function(fit) {
  columns <- lapply(response_columns(fit), as.name)
  response <- columns[[1]]
  if (is.matrix(fit$y)) {
    response <- as.call(c(quote(cbind), `names<-`(columns, colnames(fit$y))))
  }
  parts <- fit[["parts"]]
  summands <- c(
    as.list(str2expression(attr(fit$terms, "term.labels"))),
    fit[["bars"]], offset_terms(fit),
    if (attr(fit$terms, "intercept") == 0) 0
  )
  call <- fit$call[!names(fit$call) %in% row_arguments]
  call$formula <- stats::as.formula(
    call("~", response, sum_of(summands)), environment(fit$terms)
  )
  if (!is.null(fit[["weights"]])) call$weights <- as.name(find_weights_krr(fit))
  if (!is.null(parts$linear)) {
    call$linear <- stats::as.formula(
      call("~", parts$linear$terms[[2]]),
      parts$linear[["environment"]] %||% baseenv()
    )
  }
  call
}

# The code of each variable of the kernel, the linear terms and the offset.
model_summands <- function(fit) {
  c(fit$blueprint$variables, fit[["parts"]]$linear$variables, offset_terms(fit))
}

offset_terms <- function(fit) {
  lapply(unname(fit[["parts"]]$offset$variables), function(code) {
    call("offset", code)
  })
}

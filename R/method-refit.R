# The call that refits a model to resampled rows of its own data.

# The column by which update() knows such rows.
refit_mark <- "(fitted row)"

# The user's call would look in the workspace for what get_data() lacks, such as
# the `y` of `log(y)`, and leave that as it was; or take a subset twice.
needs_refit_call <- function(fit) {
  terms <- fit[["terms"]]
  !is.null(terms) && !all(
    is.name(terms[[2]]), !is.matrix(fit$y),
    !length(c(fit[["trials"]], fit[["spans"]])),
    !row_arguments %in% names(fit$call),
    all.vars(terms[[3]]) %in% names(fit$data)
  )
}

# The same model, in the columns of get_data().
refit_call <- function(fit) {
  columns <- lapply(names(response_columns(fit)), as.name)
  response <- columns[[1]]
  if (is.matrix(fit$y)) {
    response <- as.call(c(quote(cbind), `names<-`(columns, colnames(fit$y))))
  } else if (!is.null(fit[["spans"]])) {
    response <- as.call(c(quote(survival::Surv), columns, type = "interval2"))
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
  if (!is.null(fit[["weights"]])) call$weights <- as.name("(weights)")
  if (!is.null(parts$linear)) {
    call$linear <- stats::as.formula(
      call("~", parts$linear$terms[[2]]),
      parts$linear[["environment"]] %||% baseenv()
    )
  }
  call
}

# Plain ones, since a data.table cannot hold a `Surv` object.
response_columns <- function(fit) {
  y <- fit$y
  if (!is.null(fit[["spans"]])) {
    y <- `colnames<-`(spans_as_bounds(y, fit$spans), c("lower", "upper"))
  }
  suffixed(y, response_label(fit))
}

offset_terms <- function(fit) {
  lapply(unname(fit[["parts"]]$offset$variables), function(code) {
    call("offset", code)
  })
}

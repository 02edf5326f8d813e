# caret and tidymodels expand a formula themselves, so the fit gets no formula
# to check, and a bar term reaches it as the column of a logical or.

# They name a column by its code, with a level or a number after it.
check_expanded_columns <- function(x) {
  labels <- colnames(x)
  suffix <- "(TRUE|FALSE|(?<=[)])[0-9]+)(?=:|$)"
  for (k in grep("|", labels, fixed = TRUE)) {
    is_flag <- is.data.frame(x) && is.logical(x[[k]])
    text <- gsub(suffix, "", labels[k], perl = TRUE)
    if (is_flag || text != labels[k]) {
      code <- tryCatch(str2lang(text), error = function(error) NULL)
      check_expandable(code)
    }
  }
}

check_expandable <- function(code) {
  if (!any(c("|", "||", "offset") %in% all.names(code))) {
    return(invisible())
  }
  operator <- operator_of(code)
  if (operator %in% formula_operators) {
    lapply(as.list(code)[-1], check_expandable)
  } else if (operator %in% c("|", "||") ||
    wraps_bar(code) && !function_name(code) %in% logical_functions) {
    abort(
      "argument", "caret and tidymodels take the term ",
      backticked(code_label(code)), " for a logical or. For a group `g`, keep ",
      "it as a column and give `kernel = kernel_matern() + kernel_group(~g)`: ",
      "to `set_engine()`, or to `train(x, y, krr_caret(learn = TRUE))`. Write ",
      "a logical or as `I(a | b)`."
    )
  } else if (operator == "offset") {
    abort(
      "argument", "tidymodels would take ", backticked(code_label(code)),
      " for a predictor. Fit a model with an offset by `krr_fit()` or ",
      "`krr_learn()`."
    )
  }
}

#' @rawNamespace S3method(generics::fit, krr_reg, fit_krr_reg)
fit_krr_reg <- function(object, formula, ...) {
  if (!missing(formula) && inherits(formula, "formula")) {
    check_expandable(formula[[length(formula)]])
  }
  NextMethod()
}

#' @rawNamespace S3method(generics::fit_xy, krr_reg, fit_xy_krr_reg)
fit_xy_krr_reg <- function(object, x, ...) {
  check_expanded_columns(x)
  NextMethod()
}

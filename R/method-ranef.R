#' Random effects, in the shapes of lme4
#'
#' `ranef()` gives the random effects of a fit with [bar terms][krr_groups] or a
#' [kernel_group()], `VarCorr()` their variances and correlations, and `fixef()`
#' the coefficients of its linear terms. They are the generics of the package
#' nlme, which lme4 uses too.
#'
#' Each random effect is its posterior mean, or with a `family` its mode. Its
#' conditional variance takes the linear terms and the variances as known. The
#' standard errors of `predict(type = "terms")` count the linear terms too, and
#' are larger.
#'
#' Beside a kernel, and for crossed groups too large for a sparse factor, each
#' conditional variance takes a solve. They are left out, with a message, if the
#' effects of a term times the rows are over ten million.
#'
#' [krr_components()] has the standard errors of the variances, and the
#' parameters of any other kernel. [confint()][krr_linear] has their intervals.
#'
#' @param object,x A result of [krr_learn()], [krr_fit()] or [krr_tune()]. For
#'   `as.data.frame()`, a result of `ranef()` or `VarCorr()`.
#' @param condVar `TRUE` or `FALSE`: give the conditional variances too?
#' @param sigma Must be 1. It belongs to the generic.
#' @param ... Must be empty.
#' @return `ranef()` gives a list with a data frame for each group: a row for
#'   each level, and a column for each effect. Its attribute `"postVar"` is an
#'   array with each level's covariance, or a list of them if the group has
#'   several terms. `as.data.frame()` turns the whole into one table. Several
#'   responses or classes put `response:` in front of each effect's name.
#'
#'   `VarCorr()` gives a list with a covariance matrix for each term, which has
#'   the attributes `"stddev"` and `"correlation"`. The list's attribute `"sc"`
#'   is [sigma()]. `as.data.frame()` gives a row for each parameter. Several
#'   responses have one such list each.
#'
#'   `fixef()` gives a named vector, without aliased terms.
#' @examples
#' fit <- krr_fit(weight ~ (Time | Chick), ChickWeight, linear = ~Time)
#' fixef(fit)
#' VarCorr(fit)
#' head(as.data.frame(ranef(fit)))
#' @name krr_ranef
#' @aliases ranef fixef VarCorr
#' @importFrom nlme ranef fixef VarCorr
#' @export ranef
#' @export fixef
#' @export VarCorr
NULL

#' @rdname krr_ranef
#' @export
fixef.scrcd_krr <- function(object, ...) {
  check_no_dots(...)
  linear_coefficients(check_fit(object), FALSE)
}

#' @rdname krr_ranef
#' @export
ranef.scrcd_krr <- function(object,
                            condVar = TRUE, # nolint: object_name_linter.
                            ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  check_flag(condVar, "condVar")
  posterior <- fit_posterior(fit)
  control <- start_clock(solver_control())
  # A level that holds only other responses has an effect on this one too.
  if (is_correlated(fit)) {
    fit[c("x", "used")] <- list(fit$joint_x, fit$joint[[1]]$used)
  }
  terms <- group_terms(fit)
  groups <- vapply(terms, `[[`, "", "group")
  tables <- lapply(split(terms, factor(groups, unique(groups))), function(own) {
    found <- lapply(own, function(term) {
      posterior_effects(posterior, term$label, control, condVar)
    })
    effects_table(fit, own, found)
  })
  if (condVar && !all(lengths(lapply(tables, attr, "postVar")))) {
    inform(
      "no_errors", "Some conditional variances would take too many solves, ",
      "and are left out. `predict(type = \"terms\", se.fit = TRUE)` gives ",
      "standard errors for a few levels."
    )
  }
  structure(tables, class = c("scrcd_ranef", "ranef.mer"))
}

# For the `terms` of one group, and what posterior_effects() `found` for each.
effects_table <- function(fit, terms, found) {
  levels <- group_levels(fit, terms[[1]])
  values <- do.call(cbind, lapply(found, `[[`, "mean"))
  colnames(values) <- unlist(lapply(terms, function(term) {
    if (NCOL(fit$coefficients) == 1) {
      return(term$effects)
    }
    responses <- response_names(fit$coefficients)
    paste0(rep(responses, each = length(term$effects)), ":", term$effects)
  }))
  table <- as.data.frame(values[levels, , drop = FALSE], names(levels))
  covariances <- lapply(found, function(own) {
    own[["covariance"]][, , levels, drop = FALSE]
  })
  names(covariances) <- vapply(terms, function(term) term$effects[1], "")
  structure(table, postVar = if (all(lengths(covariances))) {
    if (length(terms) == 1) covariances[[1]] else covariances
  })
}

#' @rdname krr_ranef
#' @export
as.data.frame.scrcd_ranef <- function(x, ...) {
  do.call(rbind, unname(Map(function(table, group) {
    rows <- data.frame(
      grpvar = group, term = rep(names(table), each = nrow(table)),
      grp = rownames(table), condval = unlist(table, use.names = FALSE),
      stringsAsFactors = TRUE
    )
    arrays <- attr(table, "postVar")
    if (is.array(arrays)) arrays <- list(arrays)
    sds <- lapply(arrays, function(own) {
      t(matrix(own, ncol = nrow(table))[diag(nrow(own)) == 1, , drop = FALSE])
    })
    rows$condsd <- sqrt(pmax(unlist(sds, use.names = FALSE) %||% NA, 0))
    rows
  }, x, names(x))))
}

#' @export
print.scrcd_ranef <- function(x, ...) {
  print(unclass(x), ...)
  invisible(x)
}

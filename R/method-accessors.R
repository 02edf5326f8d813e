#' The data and the formula of a fit
#'
#' A fit holds the columns that it used, so none of these needs the user's data.
#'
#' @param object,x,formula A result of [krr_learn()], [krr_fit()] or
#'   [krr_tune()].
#' @param type `"prior"` for the weights that were given (times the trials of a
#'   binomial response), or `"working"` for those of a family's last step.
#'   With [krr_student()], these are small for the rows that it discounted.
#' @param which `"kernel"` for the coded and scaled features, or `"linear"` for
#'   the model matrix of the linear terms.
#' @param ... For `update()`, a change of formula and new arguments, as in
#'   [stats::update()]. `terms()` ignores the arguments of [terms.formula()], as
#'   it does for [lm()]. Otherwise, must be empty.
#' @return
#' `model.frame()` has the response and the variables of the formula, then those
#' of its groups, of the kernel's `on` and of `linear`, then `(weights)` and
#' `(offset)`. `model.matrix()` has the same rows; a group is one column of
#' numbers in it.
#'
#' `terms()` needs a fit that was made from a formula. `labels()` names the
#' kernel's terms, `variable.names()` its features, and `case.names()` the rows
#' of positive weight.
#'
#' `weights()` has a number for each row, padded under `na.exclude`; they are 1
#' if none were given.
#' @examples
#' fit <- krr_fit(mpg ~ log(hp) + factor(cyl), mtcars, weights = 1 / wt)
#' head(model.frame(fit))
#' variable.names(fit)
#' update(fit, . ~ . + qsec)
#' @name krr_accessors
NULL

#' @rdname krr_accessors
#' @importFrom stats terms
#' @export
terms.scrcd_krr <- function(x, ...) {
  check_names(list(...), c(names(formals(stats::terms.formula)), "fixed.only"))
  terms <- check_fit(x, "x")[["terms"]] %||%
    abort("argument", "This fit was not made from a formula.")
  members <- attr(terms, "members")
  if (!is.null(members)) {
    variables <- as.list(attr(terms, "variables"))[-1]
    check_memory(4 * length(variables) * length(members), "The table of terms")
    factors <- matrix(0L, length(variables), length(members), dimnames = list(
      vapply(variables, variable_label, ""), attr(terms, "term.labels")
    ))
    term <- rep(seq_along(members), lengths(members))
    factors[cbind(unlist(members), term)] <- 1L
    attr(terms, "factors") <- factors
  }
  terms
}

# Without the variables that the formula only subtracts, which no fit keeps.
used_terms <- function(terms) {
  variables <- as.list(attr(terms, "variables"))[-1]
  offsets <- attr(terms, "offset")
  used <- sort(unique(c(1, unlist(term_members(terms)), offsets)))
  if (length(used) == length(variables)) {
    return(terms)
  }
  place <- match(seq_along(variables), used)
  for (name in c("variables", "predvars")) {
    attr(terms, name) <- attr(terms, name)[c(1, 1 + used)]
  }
  if (length(offsets)) attr(terms, "offset") <- place[offsets]
  if (is.null(attr(terms, "members"))) {
    attr(terms, "factors") <- attr(terms, "factors")[used, , drop = FALSE]
  } else {
    attr(terms, "members") <- lapply(term_members(terms), function(k) place[k])
  }
  terms
}

#' @rdname krr_accessors
#' @importFrom stats model.frame
#' @export
model.frame.scrcd_krr <- function(formula, ...) {
  check_no_dots(...)
  fit <- check_fit(formula, "formula")
  terms <- if (!is.null(fit[["terms"]])) used_terms(fit$terms)
  blueprint <- fit$blueprint
  if (!is.null(terms)) blueprint$environment <- environment(terms)
  blueprint$variables <- ungrouped_variables(c(stats::setNames(
    as.list(attr(terms, "predvars"))[-(1:2)],
    variable_names(as.list(attr(terms, "variables"))[-(1:2)])
  ), blueprint$variables))
  columns <- c(
    stats::setNames(list(given_response(fit)), response_label(fit)),
    new_variables(blueprint, fit$data)
  )
  columns <- c(columns, part_columns(fit, columns, attr(terms, "offset")))
  columns[c(blueprint[["flags"]], fit[["parts"]]$linear[["flags"]])] <- NULL
  frame <- new_frame(columns, nrow(fit$data), row_names_of(fit$data))
  structure(
    restore_inputs(frame, fit$blueprint$records),
    terms = terms, na.action = fit[["na.action"]]
  )
}

# What the model has beside the `columns` of its formula.
part_columns <- function(fit, columns, offsets) {
  linear <- fit[["parts"]]$linear
  added <- if (!is.null(linear)) new_variables(linear, fit$data)
  added <- as.list(added[setdiff(names(added), names(columns))])
  weights <- prior_weights(fit)
  if (!is.null(fit$call[["weights"]]) || any(weights != 1 & fit$used)) {
    added[["(weights)"]] <- weights
  }
  if (!is.null(fit$call[["offset"]]) && !is.null(fit[["offset"]])) {
    added[["(offset)"]] <- Reduce(`-`, columns[offsets], fit$offset)
  }
  added[lengths(added) > 0]
}

#' @rdname krr_accessors
#' @importFrom stats model.matrix
#' @export
model.matrix.scrcd_krr <- function(object, which = c("kernel", "linear"), ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  if (check_choice(which, "which", c("kernel", "linear")) == "kernel") {
    return(with_dummy_columns(fit, training_points(fit)$x))
  }
  fit_linear(fit)
  fit$design
}

#' @rdname krr_accessors
#' @importFrom stats weights
#' @export
weights.scrcd_krr <- function(object, type = c("prior", "working"), ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  is_prior <- check_choice(type, "type", c("prior", "working")) == "prior"
  posterior <- fit_posterior(fit)
  used <- if (is_prior) posterior$w else row_working_weights(posterior)
  weights <- with_used_rows(fit, cbind(all_weights(fit)), used)
  stats::naresid(fit$na.action, as.double(weights))
}

#' @rdname krr_accessors
#' @export
labels.scrcd_krr <- function(object, ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  if (is.null(fit[["terms"]])) {
    return(fit$blueprint$inputs)
  }
  added <- setdiff(named_variables(fit$kernel), single_terms(fit$terms))
  bars <- vapply(fit[["bars"]], code_label, "")
  c(attr(fit$terms, "term.labels"), added, bars)
}

#' @rdname krr_accessors
#' @importFrom stats variable.names
#' @export
variable.names.scrcd_krr <- function(object, ...) {
  check_no_dots(...)
  unlist(dummy_labels(check_fit(object)))
}

#' @rdname krr_accessors
#' @importFrom stats case.names
#' @export
case.names.scrcd_krr <- function(object, ...) {
  check_no_dots(...)
  rownames(used_data(check_fit(object)))
}

# The fit's formula kept only the variables that it needed, so those of the
# change come from the caller.
#' @rdname krr_accessors
#' @export
update.scrcd_krr <- function(object, ...) {
  caller <- parent.frame()
  call <- match.call(stats::update.default)
  if (!is.null(object[["added"]]) && !any(c("data", "x") %in% names(call))) {
    abort(
      "argument", "The call of this fit lacks the rows that `krr_add()` ",
      "added. Give all the rows as `data`, or as `x` and `y`."
    )
  }
  if (!is.null(object[["terms"]])) {
    # Any other code must run only once, since it may draw random rows.
    data <- if (is.name(call[["data"]])) eval(call[["data"]], caller)
    if (refit_mark %in% names(data)) object$call <- refit_call(object)
    change <- call[["formula."]]
    if (!is.null(change)) {
      call$formula. <- change <- stats::as.formula(eval(change, caller))
    }
    arguments <- as.list(call)[names(call) %in% row_arguments]
    names <- c(all.names(change), code_names(arguments))
    object$terms <- widen_formula(object$terms, names, caller)
    if (inherits(object$call[["formula"]], "formula")) {
      object$call$formula <- widen_formula(object$call$formula, names, caller)
    }
  }
  call[[1]] <- quote(stats::update.default)
  call$object <- object
  eval(call, caller)
}

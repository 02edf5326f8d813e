# Terms of other packages. They would be taken for variables, and mean something
# else.

smooth_advice <- paste(
  "is mgcv's. Here `y ~ x` is smooth already; for terms that add up, write",
  "`kernel = kernel_matern(on = ~a) + kernel_matern(on = ~b)`."
)

group_advice <- "is not understood here. For a group, write `(1 | g)`."

foreign_terms <- c(
  s = smooth_advice, te = smooth_advice, ti = smooth_advice, t2 = smooth_advice,
  lo = sub("mgcv", "gam", smooth_advice),
  gp = sub("mgcv", "brms", smooth_advice),
  pspline = sub("mgcv", "survival", smooth_advice),
  Error = group_advice, cluster = group_advice, frailty = group_advice
)

foreign_names <- c("|", "||", "::", names(foreign_terms))

# Within these, a bar is a logical or.
logical_functions <- c(
  "I", "ifelse", "if_else", "fifelse", "factor", "as.factor", "as.numeric",
  "as.double", "as.integer", "as.logical", "offset", "interaction", "!", "&",
  "xor"
)

check_no_foreign_terms <- function(code, environment) {
  operator <- operator_of(code)
  name <- function_name(code)
  refuse <- function(...) {
    abort("argument", "The term ", backticked(code_label(code)), " ", ...)
  }
  if (operator %in% formula_operators) {
    lapply(as.list(code)[-1], check_no_foreign_terms, environment)
  } else if (operator %in% c("|", "||")) {
    refuse(
      "is not understood here. Add a group to the main formula in brackets, ",
      "as in `y ~ x + (1 | g)`; write a logical or as `I(a | b)`."
    )
  } else if (wraps_bar(code) && !name %in% logical_functions) {
    refuse(
      "is not understood here. Random effects are written `(1 + t | g)` or ",
      "`(1 + t || g)`, in the main formula. For those that fade with time, ",
      "take `kernel_group(~g) * kernel_laplace(on = ~t)`. Write a logical or ",
      "as `I(a | b)`."
    )
  } else if (name == "offset" && operator == "") {
    refuse("would be taken for a variable. Write `offset()` alone.")
  } else if (name %in% names(foreign_terms)) {
    if (!is_own_function(operator, environment)) refuse(foreign_terms[[name]])
  }
}

# Without its package.
function_name <- function(code) {
  is_qualified <- is.call(code) && operator_of(code[[1]]) %in% c("::", ":::")
  if (is_qualified) as.character(code[[1]][[3]]) else operator_of(code)
}

# Is an argument a bar, with no comparison on its left?
wraps_bar <- function(code) {
  comparisons <- c("<", "<=", ">", ">=", "==", "!=", "%in%", "!", "is.na")
  is.call(code) && any(vapply(as.list(code)[-1], function(piece) {
    operator_of(piece) %in% c("|", "||") &&
      !any(comparisons %in% all.names(piece[[2]]))
  }, NA))
}

is_own_function <- function(name, environment) {
  environment <- environment %||% globalenv()
  found <- if (nzchar(name)) get0(name, environment, "function")
  !is.null(found) && !isNamespace(environment(found))
}

# The variables of each of the `terms` of some code, and whether it has an
# `intercept`. NULL unless it lists variables, as `.` and an offset do not.
listed_terms <- function(code) {
  check_no_foreign_terms(code, NULL)
  terms <- tryCatch(
    stats::terms(stats::as.formula(call("~", code))),
    error = function(error) NULL
  )
  if (!is.null(terms) && is.null(attr(terms, "offset"))) {
    labels <- variable_names(as.list(attr(terms, "variables"))[-1])
    list(
      terms = lapply(term_members(terms), function(own) labels[own]),
      intercept = attr(terms, "intercept") == 1
    )
  }
}

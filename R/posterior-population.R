# The population: a fit without the terms of its kernel that involve a group.

# As in lme4, `NULL` keeps all such terms, and `NA` or `~0` none.
wants_population <- function(re.form) {
  is_none <- if (inherits(re.form, "formula")) {
    length(re.form) == 2 && identical(re.form[[2]], 0)
  } else {
    is.atomic(re.form) && length(re.form) == 1 && is.na(re.form)
  }
  if (!is_none && !is.null(re.form)) {
    abort(
      "argument", "`re.form` must be `NULL` for all groups, or `NA` or `~0` ",
      "for none."
    )
  }
  is_none
}

# The population's `kernel` and the `rest`, each NULL if it has no term.
split_groups <- function(kernel) {
  if (!is_sum(kernel)) {
    return(list(kernel = kernel))
  }
  is_code <- vapply(kernel$factors, has_codes, NA)
  is_rest <- vapply(kernel$terms, function(term) any(is_code[term$factors]), NA)
  lapply(list(kernel = !is_rest, rest = is_rest), function(is_own) {
    if (any(is_own)) sum_of_terms(kernel, which(is_own))
  })
}

population_kernel <- function(kernel) split_groups(kernel)$kernel

# The columns of the data that the fit's kernel, or a part of it, reads.
kernel_inputs <- function(fit, kernel) {
  blueprint <- fit$blueprint
  columns <- if (!is.null(kernel)) term_columns(kernel, fit$x)
  own <- unlist(rep(blueprint$terms, term_widths(blueprint))[columns])
  intersect(variable_inputs(blueprint$variables[unique(own)]), blueprint$inputs)
}

# As locate(), with the `scores` of the population. A data frame
# may lack the columns that only the other terms read.
locate_population <- function(fit, newdata, given, control, is_joint = TRUE) {
  if (is.data.frame(newdata) && fit$blueprint$by_name) {
    unused <- setdiff(fit$blueprint$inputs, c(
      kernel_inputs(fit, population_kernel(fit$kernel)),
      unlist(lapply(fit[["parts"]], `[[`, "inputs"))
    ))
    newdata[unused] <- rows_of(used_data(fit)[unused], rep(1, nrow(newdata)))
  }
  # A variable of the population may name a group too, as a year does.
  for (k in which(coding_kinds(fit$blueprint) == "group")) {
    fit$blueprint$codings[[k]]$allows_new <- TRUE
  }
  at <- locate(fit, newdata, given, control, is_joint = is_joint)
  at$scores <- posterior_mean(
    at$posterior, at$points, control, population_kernel
  )
  at
}

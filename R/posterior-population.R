# The population: a fit without the terms of its kernel that involve a group, or
# without those that lme4's `re.form` leaves out.

# A function that divides a kernel as split_groups() does; NULL to keep it all.
groups_split_by <- function(re.form, kernel) {
  if (is.null(re.form)) {
    return(NULL)
  }
  kept <- kept_bar_labels(re.form)
  absent <- setdiff(kept, if (is_sum(kernel)) term_labels(kernel))
  if (length(absent)) {
    abort(
      "argument", "`re.form` has ", backticked(absent), ", which is no term ",
      "of the fit. `krr_components()` lists those."
    )
  }
  function(kernel) split_groups(kernel, kept)
}

kept_bar_labels <- function(re.form) {
  if (is.atomic(re.form) && length(re.form) == 1 && is.na(re.form)) {
    return(NULL)
  }
  is_formula <- inherits(re.form, "formula") && length(re.form) == 2
  found <- if (is_formula) without_bars(re.form[[2]])
  if (!is_formula || !identical(found[["others"]] %||% 0, 0)) {
    abort(
      "argument", "`re.form` must be `NULL` for all groups, `NA` or `~0` for ",
      "none, or a formula of bar terms such as `~ (1 | g)`."
    )
  }
  unlist(lapply(lapply(found[["bars"]], bar_kernel), term_labels))
}

# The population's `kernel` and the `rest`, each NULL if it has no term. The
# terms whose labels are `kept` stay with the first.
split_groups <- function(kernel, kept = NULL) {
  if (!is_sum(kernel)) {
    return(list(kernel = kernel))
  }
  is_code <- vapply(kernel$factors, has_codes, NA)
  is_rest <- vapply(kernel$terms, function(term) any(is_code[term$factors]), NA)
  if (length(kept)) is_rest <- is_rest & !term_labels(kernel) %in% kept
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

# As locate(), with the `scores` of the kernel that is kept by `divide()`, and
# with that function. A data frame may lack the columns that only the rest
# reads, except for those that are `needed`.
locate_population <- function(fit, newdata, given, control, is_joint = TRUE,
                              divide = split_groups, needed = NULL) {
  kept <- divide(fit$kernel)[["kernel"]]
  blueprint <- fit$blueprint
  if (is.data.frame(newdata) && blueprint$by_name) {
    unused <- setdiff(blueprint$inputs, c(
      kernel_inputs(fit, kept), needed,
      unlist(lapply(fit[["parts"]], `[[`, "inputs"))
    ))
    newdata[unused] <- rows_of(used_data(fit)[unused], rep(1, nrow(newdata)))
  }
  # A variable of the population may name a group too, as a year does.
  groups <- lapply(Filter(is_group, kept[["factors"]]), `[[`, "on")
  is_left <- !names(blueprint$variables) %in% lapply(groups, group_name)
  for (k in which(coding_kinds(blueprint) == "group" & is_left)) {
    fit$blueprint$codings[[k]]$allows_new <- TRUE
  }
  at <- locate(fit, newdata, given, control, is_joint = is_joint)
  at$divide <- divide
  at$scores <- posterior_mean(at$posterior, at$points, control, part_at(at))
  at
}

# As locate() or, with a `divide`, as locate_population().
locate_divided <- function(fit, newdata, given, control, divide, needed, ...) {
  if (is.null(divide)) {
    return(locate(fit, newdata, given, control, ...))
  }
  locate_population(fit, newdata, given, control, TRUE, divide, needed)
}

# The `part` of the kernel that the result of either is about.
part_at <- function(at) {
  function(kernel) {
    if (is.null(at[["divide"]])) kernel else at$divide(kernel)[["kernel"]]
  }
}

# The standard deviation of the terms that were left out, as in new groups.
rest_sd <- function(at) {
  posterior <- at$posterior
  members <- posterior[["members"]] %||% list(posterior)
  root_sum_squares(weights = posterior[["shares"]] %||% 1, lapply(
    members, function(member) {
      rest <- at$divide(member$kernel)[["rest"]]
      variance <- if (is.null(rest)) 0 else kernel_diagonal(rest, at$points$x)
      outer(sqrt(rep_len(variance, nrow(at$scores))), member$signal_sd)
    }
  ))
}

# Each row's level of the group that has the most.
finest_groups <- function(kernel, x) {
  levels <- lapply(Filter(is_group, kernel$factors), function(factor) {
    copy_groups(factor_points(factor, x))
  })
  levels <- c(levels, 1)
  levels[[which.max(vapply(levels, max, double(1)))]]
}

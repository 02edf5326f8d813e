# A fit's terms of random effects, named and ordered as in lme4.

# Those of the most levels come first. Each has its `place` and `label` in the
# kernel, its `group` and the code of that one's `variables`, the names of its
# `effects`, the `root` of their covariance, and each row's `level`.
group_terms <- function(fit) {
  kernel <- fit$kernel
  places <- which(vapply(kernel[["terms"]], function(term) {
    is_effects_term(term, kernel) && is_group(kernel$factors[[term$factors[1]]])
  }, NA))
  if (!length(places)) {
    abort("argument", "This fit has no random effects: see `?krr_groups`.")
  }
  terms <- lapply(places, function(place) {
    term <- sum_of_terms(kernel, place)
    factors <- term$factors[term$terms[[1]]$factors]
    on <- factors[[1]]$on
    variables <- as.list(fit$blueprint$variables[[group_name(on)]])[-1]
    names(variables) <- on
    if (is_nested_group(on, fit[["bars"]])) variables <- rev(variables)
    list(
      place = place, label = term_labels(kernel)[place],
      group = paste(names(variables), collapse = ":"), variables = variables,
      effects = rev(factors)[[1]][["labels"]] %||% "(Intercept)",
      root = covariance_root(term),
      level = copy_groups(factor_points(factors[[1]], fit$x))
    )
  })
  terms[order(-vapply(terms, function(term) max(term$level), 0))]
}

# lme4 calls the inner group of `a / b` by the name `b:a`.
is_nested_group <- function(on, bars) {
  any(vapply(bars, function(bar) {
    "/" %in% all.names(bar[[2]][[3]]) && list(on) %in% read_bar(bar)$groups
  }, NA))
}

# The numbers of a term's levels, named by their labels and sorted as the
# variables are. Each row of an unknown group is a level of its own.
group_levels <- function(fit, term) {
  blueprint <- fit$blueprint
  values <- evaluate_variables(
    term$variables, used_data(fit), blueprint$records, blueprint$environment
  )
  values <- lapply(unname(as.list(values)), `[`, !duplicated(term$level))
  labels <- do.call(group_labels, values)
  labels <- make.unique(replace(labels, is.na(labels), "NA"))
  sorted <- do.call(order, values)
  stats::setNames(sorted, labels[sorted])
}

# Estimates the parameters of a sum by restricted maximum likelihood.

# For krr_fit() and krr_tune(): the problem with its kernel bound, and with the
# variances of its bar terms as its `estimates`. They come with a `lambda`.
with_bar_variances <- function(problem, lambda, control) {
  if (!is_sum(problem$kernel)) {
    return(problem)
  }
  kernel <- problem$kernel <- started_kernel(problem)
  open <- which(vapply(kernel$terms, function(term) isTRUE(term$is_open), NA))
  if (length(open)) {
    if (!is.null(lambda)) lambda <- check_number(lambda, "lambda", TRUE)
    problem$estimates <- estimated_sum(problem, kernel, open, lambda, control)
    problem$kernel <- problem$estimates$kernel
  }
  problem
}

# Bound, and with any open periods found.
started_kernel <- function(problem) {
  if (!is_sum(problem$kernel)) {
    return(problem_kernel(problem))
  }
  layout <- feature_layout(problem$blueprint, problem$variable_units)
  obs <- new_observations(problem)
  problem_kernel(problem, with_found_periods(problem$kernel, obs, layout))
}

# A kernel of a distance can fit a copy exactly, and would take the noise for
# zero; so there copies become one row. Within a group, ties are honest.
restricted_observations <- function(problem, kernel) {
  obs <- check_rows_left(new_observations(problem))
  if (is_centred(obs)) obs$design <- intercept_design(length(obs$w), TRUE)
  if (any(vapply(kernel$factors, has_distance, NA))) {
    obs <- without_copies(obs, copy_labels(obs, kernel))
  }
  with_basis(obs)
}

# The `kernel` with its `free` terms estimated, and `lambda` unless it is given;
# the standard `errors` of its components; the `count` of parameters; and the
# `loss`. `settings` may have a `metric`, the `precision` of a prior, and the
# `most_rows` to use.
estimated_sum <- function(problem, kernel, free, lambda, control,
                          settings = list()) {
  obs <- restricted_observations(problem, kernel)
  most <- settings$most_rows %||% Inf
  if (length(obs$w) > most) obs <- some_rows(obs, most)
  given <- term_variances(kernel)
  start <- starting_ratios(kernel, obs, free, lambda)
  maximum <- function(kernel, is_diagonal, search = restricted_maximum) {
    space <- restricted_space(kernel, free, is.null(lambda), is_diagonal)
    searched_space(obs, space, search, settings$precision %||% 0, control)
  }
  found <- refined(maximum(start, FALSE), maximum, settings$metric)
  if (!found$settled) {
    warn(
      "not_converged", "The variances did not settle",
      if (is_out_of_time(control)) " within `max_seconds`", ", and may be poor."
    )
  }
  warn_of_noisy_probes(found$slopes)
  warn_of_open_variances(found)
  kernel <- found$kernel
  ratios <- term_variances(kernel)
  kept <- setdiff(which(given > 0), free)
  lambda <- lambda %||% if (length(kept)) {
    given[kept[1]] / ratios[kept[1]]
  } else {
    1 / sum(term_sizes(kernel, obs$x))
  }
  kernel <- with_variances(kernel, ratios * lambda)
  kernel$terms <- lapply(kernel$terms, `[[<-`, "is_open", NULL)
  layout <- feature_layout(problem$blueprint)
  list(
    kernel = replace(kernel, "is_restricted", TRUE), lambda = lambda,
    errors = component_errors(found, layout), count = length(found$values),
    loss = found$loss
  )
}

# Each free term starts as large as the noise, and so do the others together.
starting_ratios <- function(kernel, obs, free, lambda) {
  given <- term_variances(kernel)
  sizes <- term_sizes(with_variances(kernel, 1), obs$x)
  unit <- mean(capped_weights(null_weights(obs)))
  others <- max(sum(replace(given * sizes, free, 0)), 1e-300)
  ratios <- given / lambda %||% (unit * others)
  ratios[free] <- 1 / (unit * replace(sizes, sizes == 0, 1)[free])
  with_variances(kernel, ratios)
}

# Goes on from a first maximum: with a scale for each variable, if that is asked
# for or earns its parameters, and while a family's working response moves.
refined <- function(found, maximum, metric) {
  is_diagonal <- FALSE
  has_ties <- any(unlist(lapply(found$kernel$factors, `[[`, "ties")) > 1)
  if (any(metric %in% c("auto", "diagonal")) && has_ties) {
    other <- maximum(found$kernel, TRUE, descent_onwards)
    cost <- 2 * (length(other$values) - length(found$values))
    is_diagonal <- metric == "diagonal" ||
      !isTRUE(other$loss + cost > found$loss)
    if (is_diagonal) found <- other
  }
  in_turns_with_fit(found, function(kernel) {
    maximum(kernel, is_diagonal, descent_onwards)
  })
}

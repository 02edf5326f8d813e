# Estimates the parameters of a sum by restricted maximum likelihood.

# For krr_fit() and krr_tune(): the problem's kernel as a candidate, with the
# variances of its bar terms estimated, and with them `lambda` if that is NULL.
stated_candidate <- function(problem, lambda, control) {
  if (!is_sum(problem$kernel)) {
    return(new_candidate(problem$kernel, lambda))
  }
  kernel <- started_kernel(problem)
  open <- open_terms(kernel)
  if (!length(open)) {
    return(new_candidate(kernel, lambda))
  }
  if (!is.null(lambda)) lambda <- check_number(lambda, "lambda", TRUE)
  reml_candidate(estimated_sum(problem, kernel, open, lambda, control))
}

# What a fit is solved from. A `lambda` of NULL is left to hold_out(), whose
# result is `held_out` if it has run already. REML leaves its `estimates`.
new_candidate <- function(kernel, lambda = NULL, estimates = NULL,
                          held_out = NULL) {
  list(
    kernel = kernel, lambda = lambda, estimates = estimates, held_out = held_out
  )
}

# From the result of estimated_sum().
reml_candidate <- function(estimated) {
  kept <- c("errors", "count", "metric", "maximised")
  estimates <- estimated[kept]
  estimates$marginal <- estimated[["marginal"]]
  estimates$unlike <- estimated[["unlike"]]
  new_candidate(estimated$kernel, estimated$lambda, estimates)
}

# Of a fit or of a candidate.
is_reml_fit <- function(fit) !is.null(fit[["estimates"]]$metric)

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
reml_observations <- function(problem, kernel) {
  obs <- check_rows_left(new_observations(problem))
  if (is_centred(obs)) obs$design <- intercept_design(length(obs$w), TRUE)
  if (any(vapply(kernel$factors, has_distance, NA))) {
    obs <- without_copies(obs, copy_labels(obs, kernel))
  }
  with_basis(obs)
}

# The `kernel` with its `free` terms estimated, and `lambda` unless it is given;
# the standard `errors` of its components; the `count` of parameters; the
# `metric`; the `loss`; as `maximised` the free terms, unless a prior or
# `lambda` held them back; the sets of responses that are `unlike`; and a
# family's marginal_estimates() from all rows as `marginal`. `settings` may have
# a `metric`, the `precision` of a prior, the `most_rows` to use, and the
# `stage_rows` of staged_maximum().
estimated_sum <- function(problem, kernel, free, lambda, control,
                          settings = list()) {
  obs <- reml_observations(problem, kernel)
  crowded <- crowded_terms(obs, kernel, free)
  warn_of_open_variances(kernel, crowded)
  warn_of_separated_groups(obs, kernel, free)
  count <- length(obs$y)
  is_partial <- length(obs$w) > settings$most_rows %||% Inf
  if (is_partial) obs <- some_rows(obs, settings$most_rows)
  given <- term_variances(kernel)
  start <- starting_ratios(kernel, obs, free, lambda)
  maximum <- function(obs, kernel, metric, search, ...) {
    space <- reml_space(kernel, free, is.null(lambda), metric)
    precision <- settings$precision %||% 0
    found <- searched_space(obs, space, search, precision, control, ...)
    c(found, metric = metric)
  }
  found <- staged_maximum(obs, start, maximum, settings, control)
  if (!found$settled) {
    warn(
      "not_converged", "The variances did not settle",
      if (is_out_of_time(control)) " within `max_seconds`", ", and may be poor."
    )
  }
  warn_of_noisy_probes(found$slopes)
  if (!is_partial && !length(crowded)) {
    warn_of_open_variances(kernel, flat_terms(found))
  }
  kernel <- found$kernel
  ratios <- term_variances(kernel)
  maximised <- if (is.null(c(lambda, settings$precision))) free
  kept <- setdiff(which(given > 0), free)
  lambda <- lambda %||% if (length(kept)) {
    given[kept[1]] / ratios[kept[1]]
  } else {
    1 / sum(term_sizes(kernel, obs))
  }
  kernel <- with_variances(kernel, ratios * lambda)
  kernel$terms <- lapply(kernel$terms, `[[<-`, "is_open", NULL)
  layout <- feature_layout(problem$blueprint)
  list(
    kernel = kernel, lambda = lambda,
    errors = component_errors(found, layout, control),
    count = length(found$values), loss = found$loss, metric = found$metric,
    maximised = maximised, is_partial = is_partial,
    unlike = unlike_in_variances(found$slopes, NCOL(problem$y)),
    marginal = if (length(found$fit$eta) == count) found[["marginal"]]
  )
}

# Each free term starts as large as the noise, and so do the others together.
starting_ratios <- function(kernel, obs, free, lambda) {
  given <- term_variances(kernel)
  sizes <- term_sizes(with_variances(kernel, 1), obs)
  unit <- mean(capped_weights(null_weights(obs)))
  others <- max(sum(replace(given * sizes, free, 0)), 1e-300)
  ratios <- given / lambda %||% (unit * others)
  ratios[free] <- 1 / (unit * replace(sizes, sizes == 0, 1)[free])
  with_variances(kernel, ratios)
}

# A field of very many rows takes most of its steps on a part of them.
staged_maximum <- function(obs, start, maximum, settings, control) {
  count <- settings$stage_rows %||% first_stage_rows
  main <- main_kernel(start)
  is_staged <- length(obs$w) > 3 * count && has_bandwidth(main)
  if (is_staged && length(obs$w) > most_field_rows) {
    obs <- some_rows(obs, most_field_rows, main$columns)
  }
  some <- if (is_staged) some_rows(obs, count, main$columns) else obs
  found <- maximum(some, start, "isotropic", reml_maximum)
  found <- with_richer_metric(found, settings$metric, function(metric) {
    maximum(some, found$kernel, metric, descent_onwards, found$fit)
  })
  if (is_staged) found <- maximum(obs, found$kernel, found$metric, last_descent)
  family_maximum(found, obs, settings$precision %||% 0, control)
}

# What `maximum(metric)` finds, if that `metric` is asked for, or if a scale for
# each variable earns its parameters.
with_richer_metric <- function(found, metric, maximum) {
  if (identical(metric, "full")) {
    return(maximum(metric))
  }
  has_ties <- any(unlist(lapply(found$kernel$factors, `[[`, "ties")) > 1)
  if (!any(metric %in% c("auto", "diagonal")) || !has_ties) {
    return(found)
  }
  other <- maximum("diagonal")
  gain <- c(found$loss - other$loss, other$gain, Inf)[1]
  cost <- 2 * (length(other$values) - length(found$values))
  if (metric == "diagonal" || !isTRUE(gain < cost)) other else found
}

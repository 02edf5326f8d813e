# From the states of the folds to one kernel.

# The kernel of a state, on the sites' own features.
site_kernel <- function(state, form, features, sites, settings) {
  kernel <- state$kernel
  own <- features$columns
  pooled <- features$pooled
  # A constant feature is 0 throughout, also in new data.
  bandwidth <- rep(max(kernel$bandwidth), ncol(sites$x))
  bandwidth[own] <- kernel$bandwidth[seq_along(own)]
  bandwidth[pooled] <- kernel$bandwidth[length(own) + 1] *
    pool_units(sites, settings)[pooled]
  for (step in intersect(c("warp", "mixing"), names(kernel))) {
    kernel[[step]]$columns <- own[kernel[[step]]$columns]
  }
  kernel <- with_matched(kernel, own[features$matched], colnames(sites$x))
  if (settings$transform == "ranks") kernel$warp <- sites$warp
  replace(kernel, "bandwidth", list(bandwidth))
}

# The mean of `values(item)` over the items, entry by entry, without the two
# extremes, so that one fold that went astray does not count.
trimmed_mean <- function(items, values) {
  values <- lapply(items, values)
  total <- Reduce(`+`, values)
  if (length(items) < 3) {
    return(total / length(items))
  }
  (total - do.call(pmin, values) - do.call(pmax, values)) / (length(items) - 2)
}

gathered <- function(kernels, step, field) {
  do.call(c, lapply(kernels, function(kernel) kernel[[step]][[field]]))
}

# In both, a kernel that leaves a column as it is counts with the identity.
central_warp <- function(kernels) {
  columns <- gathered(kernels, "warp", "columns")
  if (!length(columns)) {
    return(NULL)
  }
  knots <- gathered(kernels, "warp", "knots")[!duplicated(columns)]
  columns <- unique(columns)
  logs <- trimmed_mean(kernels, function(kernel) {
    slopes <- lapply(lengths(knots), rep, x = 1)
    slopes[match(kernel[["warp"]]$columns, columns)] <- kernel[["warp"]]$slopes
    log(unlist(slopes))
  })
  slopes <- split(exp(logs), rep(seq_along(columns), lengths(knots)))
  list(columns = columns, knots = knots, slopes = unname(slopes))
}

central_mixing <- function(kernels) {
  columns <- sort(unique(gathered(kernels, "mixing", "columns")))
  if (!length(columns)) {
    return(NULL)
  }
  list(columns = columns, matrix = trimmed_mean(kernels, function(kernel) {
    own <- match(kernel[["mixing"]]$columns, columns)
    mixing <- diag(length(columns))
    mixing[own, own] <- kernel[["mixing"]]$matrix
    mixing
  }))
}

central_kernel <- function(kernels, features) {
  kernel <- plain_kernel_of(kernels[[1]])
  kernel$warp <- central_warp(kernels)
  kernel$mixing <- central_mixing(kernels)
  bandwidth <- exp(trimmed_mean(kernels, function(own) log(own$bandwidth)))
  kernel$bandwidth <- if (has_metric(kernel) || any(diff(bandwidth) != 0)) {
    stats::setNames(bandwidth, features)
  } else {
    bandwidth[1]
  }
  kernel
}

# The candidate with its `kernel`, its `count` of parameters, and the noise's
# share `sigma` of each response's spread. A `lambda` of NULL is krr_fit()'s
# checked one: the working response only approximates a family's likelihood, and
# a kernel that a constant beats has no lambda to trust.
settled <- function(candidate, search) {
  if (!is.null(candidate[["kernel"]])) {
    return(candidate)
  }
  found <- final_kernel(candidate, search)
  if (!is_least_squares(new_response(candidate$problem)) ||
    wins(flat_candidate(candidate), candidate, richer_margin)) {
    found$lambda <- NULL
  }
  c(candidate, found, count = form_count(candidate, found$kernel))
}

flat_candidate <- function(rival) {
  challenger_to(rival, predictions = lapply(rival$predictions, lapply, `*`, 0))
}

# But for lambda. A rotation of the mixed features changes nothing, and their
# scales are among the bandwidths. Added terms learn no transform.
form_count <- function(candidate, kernel) {
  forms <- term_forms(candidate$form)
  groups <- max(first_features(candidate)$groups)
  scales <- vapply(forms, function(form) {
    has_bandwidth(form$kernel) * if (form$metric == "isotropic") 1 else groups
  }, double(1))
  kernels <- kernel[["factors"]] %||% list(kernel)
  mixed <- vapply(kernels, function(own) length(own[["mixing"]]$columns), 0)
  knots <- if (forms$main$transform == "learned") kernels[[1]][["warp"]]$knots
  sum(scales, choose(mixed, 2), lengths(knots) - 1, length(forms) - 1)
}

# The `kernel`, `lambda` and `sigma` of the states on these `folds`. Together
# they have seen all the sites, and their mean predicts as well as learning
# again would.
mean_kernel <- function(candidate, folds, settings) {
  sites <- candidate$sites
  states <- candidate$states
  central <- function(values) {
    exp(trimmed_mean(states, function(state) log(values(state))))
  }
  forms <- term_forms(candidate$form)
  kernels <- Map(function(form, name) {
    if (!has_bandwidth(form$kernel)) {
      return(form$kernel)
    }
    central_kernel(Map(function(state, fold) {
      own <- term_states(state)[[name]]
      site_kernel(own, form, fold$features, sites, settings)
    }, states, folds), colnames(sites$x))
  }, forms, names(forms))
  list(
    kernel = added_up(kernels, central(added_variances)),
    lambda = central(function(state) state$ridge) * sites$weight,
    sigma = sqrt(trimmed_mean(states, function(state) state$noise_variances))
  )
}

# The same, but for two scales. Each fold may split the work between them in its
# own way, and their mean is then poor; so the best goes on with all the sites.
final_kernel <- function(candidate, search) {
  sites <- candidate$sites
  folds <- sites$folds
  if (length(folds) > 1 && !is.null(candidate$form$added$second)) {
    scores <- vapply(candidate$states, function(state) {
      states <- rep(list(state), length(folds))
      shared <- challenger_to(candidate, states = states, judge = sites$judge)
      score_of(judged(shared, search), NULL)
    }, double(1))
    k <- order(scores)[1]
    folds <- folds[k]
    folds[[1]]$rows <- seq_len(nrow(sites$x))
    folds[[1]]$block_size <- whole_block_size
    candidate$states <- learn_form(
      sites, folds, candidate$form, candidate$states[k], 40,
      learning_session(search)
    )
  }
  mean_kernel(candidate, folds, search$settings)
}

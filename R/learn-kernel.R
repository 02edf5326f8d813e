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

# The `kernel`, `lambda` and `sigma` of a candidate. Together its folds have
# seen all the sites, and their mean predicts as well as learning again would.
candidate_kernel <- function(candidate, sites, folds, settings) {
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
final_kernel <- function(candidate, sites, folds, settings) {
  if (length(folds) == 1 || is.null(candidate$form$added$second)) {
    return(candidate_kernel(candidate, sites, folds, settings))
  }
  scores <- vapply(candidate$states, function(state) {
    states <- rep(list(state), length(folds))
    criteria <- score_states(sites, folds, states, settings$session)
    if (is.null(criteria)) Inf else total_score(criteria)
  }, double(1))
  whole <- folds[which.min(scores)]
  whole[[1]]$rows <- seq_len(nrow(sites$x))
  whole[[1]]$block_size <- whole_block_size
  candidate$states <- learn_form(
    sites, whole, candidate$form, candidate$states[which.min(scores)], 40,
    settings$session()
  )
  candidate_kernel(candidate, sites, whole, settings)
}

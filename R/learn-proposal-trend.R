# The terms that the learner may add to its radial kernel: a `second`, shorter
# scale, and a linear `trend`; learn-proposal-ranked.R has a third.

search_terms <- function(attempt, best, sites, fold, settings) {
  is_open <- all(
    leaves_form_open(settings), !length(fold$features$pooled),
    ncol(sites$x) <= most_features_in_sums, !is.null(best$criteria)
  )
  if (!is_open) {
    return(best)
  }
  # A line through far values would carry a new one very far.
  allows_trend <- settings$is_scaled && max(abs(sites$x)) <= 10 &&
    !length(fold$features$matched)
  with_trend <- function(best) {
    if (allows_trend) search_trend(attempt, best, sites) else best
  }
  one <- with_trend(best)
  if (nrow(sites$x) < least_rows_for_scales) {
    return(one)
  }
  two <- search_scales(attempt, best, sites, fold)
  if (!earns_term(best, two) || !outdoes_trend(two, one, fold)) {
    return(one)
  }
  # The gain may have come from the further steps alone.
  pruned <- attempt(two, added = list())
  if (earns_term(pruned, two)) {
    return(with_trend(two))
  }
  winner(one, with_trend(pruned))
}

# A longer scale fills wider gaps than a trend does, so there it wins a tie.
outdoes_trend <- function(two, one, fold) {
  if (is.null(fold$tasks$gaps)) earns_term(one, two) else !earns_term(two, one)
}

# Where gaps are to be filled, the longer scale sees blocks of every size.
search_scales <- function(attempt, best, sites, fold) {
  is_large <- nrow(sites$x) > most_likelihood_rows
  form <- best$form
  second <- if (is_rough(form$kernel)) kernel_matern(nu = 1.5) else form$kernel
  # The scales may act along different features.
  is_tied <- form$metric == "isotropic" && max(fold$features$groups) > 1
  # A small table of many features seldom has two, so a few steps must show it.
  is_doubtful <- max(fold$features$groups) > 3 &&
    nrow(sites$x) <= small_system_rows
  two <- attempt(best,
    steps = if (is_doubtful) 30 else 100,
    added = list(second = second),
    metric = if (is_tied) "diagonal" else form$metric,
    thinning = if (is.null(fold$tasks$gaps)) "fine" else "scales",
    loss = if (is_large) "leave-one-out" else "likelihood"
  )
  if (is_doubtful) {
    if (!identical(winner(best, two, richer_margin), two)) {
      return(two)
    }
    two <- attempt(two, steps = 70)
  }
  if (is_large || identical(second, kernel_gaussian())) {
    return(two)
  }
  smooth <- list(second = kernel_gaussian())
  winner(two, attempt(two, kernel = kernel_gaussian(), added = smooth))
}

# A feature that was all but switched off has a slope of 0 with no doubt about
# it, though the data cannot rule out a weak one. There the trend stays unless
# it does harm.
search_trend <- function(attempt, best, sites) {
  is_needed <- !sites$is_classes &&
    any(vapply(best$states, rules_out_slope, NA, sites))
  # The longer of two scales does a trend's other work.
  if (!is_needed && !is.null(best$form$added$second)) {
    return(best)
  }
  added <- c(best$form$added, list(trend = kernel_linear()))
  trend <- attempt(best, added = added)
  is_kept <- if (is_needed) !does_harm(best, trend) else earns_term(best, trend)
  if (is_kept) trend else best
}

# Is the prior variance of some slope within a few times what the noise leaves?
rules_out_slope <- function(state, sites) {
  variances <- c(1, added_variances(state))
  priors <- Reduce(`+`, Map(function(term, variance) {
    mixing <- term$kernel[["mixing"]]$matrix %||% diag(0)
    own <- variance / term$kernel$bandwidth^2
    replace(own, term$mixed, own[term$mixed] * rowSums(mixing^2))
  }, term_states(state), variances))
  min(priors) < 5 * slope_noise(state, sites)
}

# The variance of a least-squares slope, in units of the first term's.
slope_noise <- function(state, sites) {
  state$ridge / sum(1 / sites$inverse_weights)
}

# The likelihood lets a weak trend vanish. So it keeps a `share` of each
# least-squares slope, at a cost of at most 2.5% of the noise's variance.
with_least_trend <- function(state, sites) {
  if (!is.null(state$added$trend)) {
    share <- min(0.9, sqrt(0.025 * nrow(sites$x) / sum(sites$spread > 0)))
    least <- share / (1 - share) * slope_noise(state, sites)
    own <- state$added$trend$parameters$variance
    state$added$trend$parameters$variance <- max(own, log(least))
  }
  state
}

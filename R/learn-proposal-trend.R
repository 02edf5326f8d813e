# A linear `trend` as a further term.

takes_terms <- function(best, search) {
  leaves_form_open(search$settings) && !length(first_features(best)$pooled) &&
    ncol(best$sites$x) <= most_features_in_sums
}

# A feature that was all but switched off has a slope of 0 with no doubt about
# it, though the data cannot rule out a weak one.
needs_trend <- function(best) {
  !best$sites$is_classes &&
    any(vapply(best$states, rules_out_slope, NA, best$sites))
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

trend_proposal_methods <- list(
  applies = function(best, search) {
    added <- names(best$form$added)
    # A line through far values would carry a new one very far.
    is_safe <- best$problem$is_scaled && max(abs(best$sites$x)) <= 10 &&
      !length(first_features(best)$matched)
    # A longer scale does a trend's other work, and fills wider gaps. So where
    # there are gaps, it has the first turn.
    is_late <- !has_gaps(best$sites) || "scale" %in% best$met ||
      "second" %in% added
    takes_terms(best, search) && all(is_safe, is_late, !"trend" %in% added) &&
      (!"second" %in% added || needs_trend(best))
  },
  # Where it is needed, it stays unless it does harm.
  margin = function(best, search) {
    if (needs_trend(best)) -term_margin else term_margin
  },
  propose = function(best, search) {
    added <- c(best$form$added, list(trend = kernel_linear()))
    attempt(best, search, added = added)
  }
)

# A transform or a mixing would mimic a strong trend, but only within the data.
strong_trend_proposal_methods <- list(
  parent = "trend", margin = function(best, search) 2 * term_margin
)

# A `second` term of a shorter scale, with its own metric.

# Where gaps are to be filled, the longer scale sees blocks of every size.
second_scale <- function(best, search) {
  count <- nrow(best$sites$x)
  is_large <- count > most_likelihood_rows
  form <- best$form
  second <- if (is_rough(form$kernel)) kernel_matern(nu = 1.5) else form$kernel
  scales <- max(first_features(best)$groups)
  # A small table of many features seldom has two, so a few steps must show it.
  is_doubtful <- scales > 3 && count <= small_system_rows
  # The scales may act along different features.
  is_tied <- form$metric == "isotropic" && scales > 1
  two <- attempt(best, search,
    steps = if (is_doubtful) 30 else 100, added = list(second = second),
    metric = if (is_tied) "diagonal" else form$metric,
    thinning = if (has_gaps(best$sites)) "scales" else "fine",
    loss = if (is_large) "leave-one-out" else "likelihood"
  )
  if (is_doubtful) {
    if (!wins(two, best, richer_margin)) {
      return(two)
    }
    two <- attempt(two, search, steps = 70)
  }
  if (is_large || !has_states(two) || identical(second, kernel_gaussian())) {
    return(two)
  }
  smooth <- list(second = kernel_gaussian())
  winner(two, attempt(two, search, kernel = kernel_gaussian(), added = smooth))
}

scale_proposal_methods <- list(
  applies = function(best, search) {
    takes_terms(best, search) && nrow(best$sites$x) >= least_rows_for_scales
  },
  margin = function(best, search) term_margin,
  propose = function(best, search) {
    two <- second_scale(best, search)
    if (!wins(two, best, term_margin)) {
      return(two)
    }
    # The gain may have come from the further steps alone.
    one <- attempt(two, search, added = list(), steps = 0)
    winner(one, two, term_margin)
  }
)

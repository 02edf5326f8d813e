# A `second` term of a shorter scale, with its own metric.

# The scales may act along different features. Where gaps are to be filled, the
# longer one sees blocks of every size.
with_second_term <- function(best, search, steps) {
  form <- best$form
  second <- if (is_rough(form$kernel)) kernel_matern(nu = 1.5) else form$kernel
  is_tied <- form$metric == "isotropic" && max(first_features(best)$groups) > 1
  attempt(best, search,
    steps = steps, added = list(second = second),
    metric = if (is_tied) "diagonal" else form$metric,
    thinning = if (has_gaps(best$sites)) "scales" else "fine",
    loss = first_form(best$sites, search$settings)$loss
  )
}

second_scale <- function(best, search) {
  # A small table of many features seldom has two, so a few steps must show it.
  is_doubtful <- max(first_features(best)$groups) > 3 &&
    nrow(best$sites$x) <= small_system_rows
  two <- with_second_term(best, search, if (is_doubtful) 30 else 100)
  if (is_doubtful) {
    if (!wins(two, best, richer_margin)) {
      return(two)
    }
    two <- attempt(two, search, steps = 70)
  }
  smooth <- list(second = kernel_gaussian())
  is_final <- two$form$loss != "likelihood" || identical(two$form$added, smooth)
  if (is_final || !has_states(two)) {
    return(two)
  }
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

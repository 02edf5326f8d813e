# Whether the second coding serves a problem better; see coding-recoding.R.

recoded <- function(problem) {
  thinned <- problem[["thinned"]]
  if (!is.null(thinned)) {
    return(problem_at_rows(recoded(thinned$whole), thinned$rows))
  }
  problem$blueprint$recoded <- TRUE
  with_features(problem, problem$kernel, problem$is_scaled)
}

# Would the second coding differ? A geometry counts from this many `axes`.
can_recode <- function(problem, axes) {
  numbers <- which(feature_roles(problem$blueprint) == "number")
  has_far <- function(k) !all(is_near(problem$x[, k]))
  !is_recoded(problem$blueprint) && is.null(problem[["keeps_coding"]]) && (
    any(unlist(lapply(problem$blueprint$codings, `[[`, "axes")) >= axes) ||
      # Among very many features, one that is squeezed matters little.
      (length(numbers) <= 500 && !is.null(Find(has_far, numbers)))
  )
}

# For krr_fit() and krr_tune(): the problem in the coding that clearly suits the
# default bandwidth better, on a thousand of the rows.
better_coding <- function(problem, control) {
  kernel <- problem$kernel
  is_open <- has_bandwidth(kernel) && is.null(kernel$bandwidth)
  if (!is_open || !problem$is_scaled || !can_recode(problem, axes = 3)) {
    return(problem)
  }
  problems <- list(problem, recoded(problem))
  rows <- evenly_spaced(nrow(problem$x), 1000)
  groups <- copy_labels(subset_rows(new_observations(problem), rows), kernel)
  found <- lapply(problems, function(problem) {
    obs <- subset_rows(new_observations(problem), rows)
    hold_out(obs, problem_kernel(problem), NULL, control, groups = groups)
  })
  # Absolute errors, since neither coding can predict the far rows themselves.
  errors <- lapply(found, function(found) sqrt(pmax(found$losses, 0)))
  share <- found[[1]]$share
  is_better <- is_clearly_worse(0.97 * errors[[1]], errors[[2]], share)
  problems[[1 + is_better]]
}

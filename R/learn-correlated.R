# krr_learn() with `correlated = TRUE`. Each set of responses learns its kernels
# as it would alone, and those become the latent fields; see fit-correlated.R.

learned_correlated_fit <- function(problem, settings, solver, has_tol, call) {
  if (!has_features(problem$kernel)) {
    return(stated_correlated_fit(problem, solver, call))
  }
  # The stacked responses are in units of their noise, which is not yet known.
  if (!has_tol) solver$tol <- 1e-6
  most <- settings$members %||%
    affordable_members(sum(!is.na(used_rows(problem, problem$y))))
  found <- correlated_subfits(problem, solver, call, function(own, solver) {
    choice <- thinned_choice(own, bound_settings(settings, own), solver)
    signal_unlike(choice[["sets"]])
    members <- member_candidates(choice, own, solver$control)
    list(members = utils::head(members, most), learned = stored_choice(choice))
  })
  for (set in found$sets) {
    for (k in set$columns) {
      found$subfits[[k]] <- as_learned(
        found$subfits[[k]], set$value$learned, solver$control
      )
    }
  }
  correlated_fit(found)
}

member_candidates <- function(choice, problem, control) {
  obs <- new_observations(problem)
  some <- problem_at_rows(problem, choosing_rows(obs, NULL, small_system_rows))
  first <- with_lambda(choice, some, control)
  first$kernel <- problem_kernel(problem, first$kernel)
  members <- choice[["members"]] %||% list(list(weight = 1))
  Map(function(member, k) {
    own <- if (k == 1) first else member_candidate(member, first, problem)
    c(own[c("kernel", "lambda")], choice["count"], member[c("weight", "form")])
  }, members, seq_along(members))
}

# From a problem to the choice of its kernel.

# What a fit is solved from (see new_candidate()), with its `count` of
# parameters, the noise's share `sigma` of each response's spread, the responses
# that are `unlike` the others, the table of `candidates`, and whether the
# features are to be `recoded`.
learned_choice <- function(problem, settings, control) {
  search <- new_search(settings, control)
  on.exit(search$bar$close())
  best <- if (is_sum(problem$kernel)) {
    stated_sum(problem, search)
  } else {
    first_candidate(problem, search)
  }
  best <- settled(searched(best, search), search)
  choice <- new_candidate(best$kernel, best$lambda, best$estimates, best$fit)
  choice$recoded <- is_recoded(best$problem$blueprint)
  choice$unlike <- unlike_in_kernel(search)
  # A stated sum has warned already.
  is_stated <- is_sum(problem$kernel) && is.null(search$tried[[1]]$beside)
  if (is_out_of_time(search$control) && !is_stated) {
    warn(
      "not_converged", "`max_seconds` cut the learning short, so the kernel ",
      "may be poor."
    )
  }
  c(choice, best[c("count", "sigma")], list(
    candidates = candidate_table(search$tried, best)
  ))
}

# The plainest form, or krr_fit()'s kernel if there is nothing to learn from.
first_candidate <- function(problem, search) {
  sites <- problem_sites(problem, search)
  if (is.null(sites)) {
    return(recorded(plain_candidate(list(problem = problem), search), search))
  }
  first_attempt(problem, sites, search)
}

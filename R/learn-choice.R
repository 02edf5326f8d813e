# From a problem to the choice of its kernel.

# What a fit is solved from (see new_candidate()), with its `count` of
# parameters, the noise's share `sigma` of each response's spread, the `sets` of
# responses that need other kernels, the table of `candidates`, and whether
# the features are to be `recoded`.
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
  choice$sets <- unlike_in_kernel(search)
  choice$optimism <- learning_optimism(search)
  choice$members <- chosen_members(best, search)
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

# How much worse the rows are predicted that the learning did not see: the
# `ratio` of the squared errors, and for classes the further share of `misses`.
# Each fold's rows are predicted by the next fold's kernel too, which saw them.
learning_optimism <- function(search) {
  learned <- search$learned
  count <- length(learned$states)
  if (count < 2) {
    return(NULL)
  }
  judge <- search$sites$judge[1]
  seen <- challenger_to(learned, judge = judge)
  turned <- c(2:count, 1)
  seen$states <- learned$states[turned]
  seen$sites$folds <- seen$sites$folds[turned]
  losses <- lapply(list(learned, judged(seen, search)), function(candidate) {
    vapply(criteria_of(candidate, judge), mean_loss, double(1))[1:2]
  })
  list(
    ratio = max(1, losses[[1]][1] / losses[[2]][1], na.rm = TRUE),
    misses = max(0, losses[[1]][2] - losses[[2]][2], na.rm = TRUE)
  )
}

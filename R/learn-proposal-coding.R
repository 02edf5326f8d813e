# The second coding of the features; see coding-recoding.R.

# The first candidates again, on the same sites and folds.
recoded_candidate <- function(best, search) {
  problem <- recoded(best$problem)
  sites <- with_folds(coded_sites(best$sites, problem, search$settings), search)
  searched(first_attempt(problem, sites, search), search, "diagonal")
}

coding_proposal_methods <- list(
  applies = function(best, search) may_recode(best$problem, search),
  margin = function(best, search) term_margin, propose = recoded_candidate
)

# A first guess beside groups saw only some of the rows. If no search has beaten
# it, all the rows estimate its variances.

all_rows_proposal_methods <- list(
  needs_states = FALSE,
  applies = function(best, search) isTRUE(best[["is_partial"]]),
  holder = function(best, search) best,
  margin = function(best, search) -Inf,
  propose = function(best, search) {
    problem <- best$problem
    guess <- c(best[c("kernel", "lambda")], best$estimates)
    bars <- open_terms(problem$kernel)
    whole <- with_groups_of_all_rows(guess, bars, problem, search$control)
    whole$maximised <- NULL
    changed <- c("kernel", "lambda", "estimates")
    best[changed] <- reml_candidate(whole)[changed]
    best
  }
)

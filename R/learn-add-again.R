# When krr_add() chooses again what the data once chose. A fit with added rows
# has the fit_loss() of the rows that it was `chosen_on`.

# The `rows`, and for each response the deviance plus the penalty. Each further
# row adds its squared error given those before it, over what was expected.
fit_loss <- function(fit) {
  posterior <- fit_posterior(fit)
  loss <- if (is_least_squares(posterior$response)) {
    noise_squares(posterior)
  } else {
    eta <- drop_single(used_rows(fit, fit_scores(fit)))
    state <- list(alpha = posterior$alpha, eta = eta)
    penalised_deviance(posterior, posterior$lambda, state)
  }
  list(rows = nrow(fit$x), loss = loss)
}

# Did the data choose anything, and do the added rows contradict that? A choice
# from a few rows cannot be contradicted, and holds only until they have grown.
is_outgrown <- function(fit) {
  if (is_stated_fit(fit)) {
    return(FALSE)
  }
  before <- fit$chosen_on
  now <- fit_loss(fit)
  added <- now$rows - before$rows
  if (added > before$rows * if (before$rows < 50) 0.2 else 3) {
    return(TRUE)
  }
  ratios <- (now$loss - before$loss) / added / (before$loss / before$rows)
  chances <- stats::pf(ratios, max(added, 1), before$rows)
  # One odd row among thousands is no reason.
  change <- abs(log(now$loss / now$rows / (before$loss / before$rows)))
  any(pmin(chances, 1 - chances) < 5e-4 & change > 0.1, na.rm = TRUE)
}

chosen_again <- function(fit, solver, has_tol) {
  problem <- unclass(fit)
  problem$variables <- new_variables(fit$blueprint, fit$data)
  problem$is_scaled <- fit$blueprint$is_scaled
  solver[c("x0", "token", "checkpoint")] <- NULL
  learning <- fit[["learning"]]
  again <- if (is.null(learning)) {
    problem$kernel <- reopened(fit$kernel, fit[["estimates"]]$maximised)
    candidate <- stated_candidate(problem, NULL, solver$control)
    fit_problem(problem, candidate, solver, fit$call)
  } else {
    problem[c("kernel", "variable_units")] <- learning[c("kernel", "units")]
    learn_problem(problem, learning$settings, solver, has_tol, fit$call)
  }
  kept <- setdiff(
    intersect(names(fit), c("added", "tuning", "candidates", "relevance")),
    names(again)
  )
  again[c("call", kept)] <- fit[c("call", kept)]
  `class<-`(again, class(fit))
}

reopened <- function(kernel, terms) {
  for (k in terms) kernel$terms[[k]]$is_open <- TRUE
  kernel
}

# When krr_add() chooses again what the data once chose. A fit with added rows
# has the fit_loss() of the rows that it was `chosen_on`.

# The `rows`, and for each response the deviance plus the penalty. Each further
# row adds its squared error given those before it, over what was expected.
fit_loss <- function(fit) {
  fit <- with_rough_scores(fit)
  posterior <- fit_posterior(fit)
  loss <- if (is_least_squares(posterior$response)) {
    noise_squares(posterior)
  } else {
    state <- fitted_state(posterior, fit)
    penalised_deviance(posterior, posterior$lambda, state)
  }
  list(rows = nrow(fit$x), loss = loss)
}

# A choice from a few rows can hardly be contradicted, and so holds only until
# they have grown a little.
is_outgrown <- function(before, now) now > before * if (before < 50) 1.2 else 4

# Both are from fit_loss().
is_contradicted <- function(before, now) {
  added <- now$rows - before$rows
  ratios <- (now$loss - before$loss) / added / (before$loss / before$rows)
  chances <- stats::pf(ratios, max(added, 1), before$rows)
  # One odd row among thousands is no reason.
  change <- abs(log(now$loss / now$rows / (before$loss / before$rows)))
  any(pmin(chances, 1 - chances) < 5e-4 & change > 0.1, na.rm = TRUE)
}

added_count <- function(fit, problem) {
  (fit[["added"]] %||% 0) + nrow(problem$data) - nrow(fit$data)
}

# The `problem` has the fit's rows and the new ones.
chosen_again <- function(fit, problem, solver, has_tol) {
  problem$variables <- all_variables(problem)
  problem$is_scaled <- fit$blueprint$is_scaled
  solver[c("x0", "token", "checkpoint")] <- NULL
  settings <- fit[["recipe"]]$arguments[["settings"]]
  if (!is.null(settings) || is_correlated(fit)) {
    opened <- c("kernel", "variable_units")
    problem[opened] <- fit$recipe[opened]
  }
  as_before <- function(again) {
    described <- c("tuning", "candidates", "relevance", "estimates")
    kept <- setdiff(intersect(names(fit), described), names(again))
    again[c("call", kept)] <- fit[c("call", kept)]
    again$added <- added_count(fit, problem)
    `class<-`(again, class(fit))
  }
  if (!is_correlated(fit)) {
    return(fit_responses(problem, solver, function(own, solver, columns) {
      as_before(fitted_again(fit, own, settings, solver, has_tol))
    }))
  }
  as_before(if (is.null(settings)) {
    stated_correlated_fit(problem, solver, fit$call)
  } else {
    learned_fit(problem, settings, solver, has_tol, fit$call, TRUE)
  })
}

fitted_again <- function(fit, problem, settings, solver, has_tol) {
  if (!is.null(settings)) {
    return(learn_problem(problem, settings, solver, has_tol, fit$call))
  }
  problem$kernel <- reopened(problem$kernel, fit[["estimates"]]$maximised)
  some <- thinned_problem(problem, solver, most_trial_rows)
  lambda <- if (is_stated_fit(fit)) fit$lambda
  candidate <- stated_candidate(some, lambda, solver$control)
  fit_problem(problem, candidate, solver, fit$call)
}

reopened <- function(kernel, terms) {
  for (k in terms) kernel$terms[[k]]$is_open <- TRUE
  kernel
}

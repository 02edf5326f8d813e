# From a problem and a candidate to their fit, for all the verbs.

fit_problem <- function(problem, candidate, solver, call) {
  candidate$kernel <- problem_kernel(problem, candidate$kernel)
  fit <- fit_bound(problem, candidate, solver, call)
  warn_unless_interpolated(fit)
  warn_if_far_from_exact(fit)
  collect_before(8 * length(fit$x))
  note_wrong_noise(with_rough_scores(fit), solver$control)
  fit
}

# For a candidate whose kernel is bound to the problem's features.
fit_bound <- function(problem, candidate, solver, call) {
  kernel <- candidate$kernel
  lambda <- candidate$lambda
  if (is_reml_fit(candidate) && is.null(problem[["design"]])) {
    problem$design <- intercept_design(NROW(problem$y), problem$has_intercept)
  }
  obs <- check_rows_left(new_observations(problem))
  lambda <- lambda_for_sigma(obs, kernel, lambda)
  like <- candidate[["like"]]
  is_approximate <- takes_nearest(solver, kernel)
  some <- if (is_approximate) trial_rows(obs, kernel) else obs
  chosen <- held_out_choices(candidate, some, lambda, solver$control)
  problem <- with_estimated_family(problem, chosen)
  obs$response <- new_response(problem)
  signal_unlike(chosen[["unlike"]] %||% candidate$estimates[["unlike"]])
  is_cut_short <- length(c(chosen, candidate$estimates)) &&
    is_out_of_time(solver$control)
  # The next run will choose otherwise, and so pose another problem.
  if (is_cut_short) solver$checkpoint <- NULL
  lambda <- check_number(lambda %||% chosen$lambda, "lambda")
  solver$token <- solver[["token"]] %||% new_token()
  kernel <- with_origin(kernel, problem_origin(problem))
  solve <- if (is_approximate) solve_nearest else solve_exact
  found <- solve(obs, kernel, lambda, solver, c(chosen, like))
  found <- response_method(obs$response, "with_errors")(found, obs, lambda)
  estimated <- found[["marginal"]] %||% found[names(found) == "response"]
  problem <- with_estimated_family(problem, estimated)
  warn_of_choices(chosen, is_cut_short, found$solution, obs$response)
  if (obs$has_intercept && !is_centred(obs)) {
    found$means[] <- found$linear$coefficients[1, ]
    names(found$means) <- colnames(obs$y)
  }
  fit <- new_fit(problem, call, list(
    coefficients = drop_single(found$alpha, colnames(obs$y)), lambda = lambda,
    kernel = kernel, intercept = found$means, solution = found$solution,
    selection = chosen$selection, signal_sd = found$signal_sd,
    calibration = found[["calibration"]], token = solver$token
  ))
  if (!is.null(fit[["design"]])) fit$linear <- found$linear
  fit$estimates <- candidate$estimates
  fit$marginal <- found[["marginal"]][c("estimates", "gain", "has_quadrature")]
  fit$working_weights <- found$working_weights
  if (!is.null(found$scores)) fit$scores <- all_scores(fit, found$scores)
  if (is_approximate) with_nearest(fit, found, solver) else fit
}

# As solve_response(), with the `calibration` of classes. What is `known` has
# that of a like fit, or else may have the result of hold_out().
solve_exact <- function(obs, kernel, lambda, solver, known) {
  calibrate <- response_method(obs$response, "calibrate")
  calibration <- known[["class_calibration"]] %||% calibrate(obs, function() {
    known %||% hold_out(obs, kernel, lambda, solver$control)
  })
  solver$forecast <- if (is.null(solver[["slot"]])) {
    fit_forecast(obs, kernel, solver)
  }
  found <- solve_response(obs, kernel, lambda, solver, known)
  c(found, list(calibration = calibration))
}

warn_of_choices <- function(chosen, is_cut_short, solution, response) {
  if (!is_cut_short) {
    warn_if_unsettled(chosen)
  } else if (solution$converged) {
    warn(
      "not_converged", "`max_seconds` cut the choice of ",
      backticked(c("lambda", open_parameters(response))), " short."
    )
  }
}

# See kernel-origin.R.
problem_origin <- function(problem) {
  is_stated <- length(c(problem[["family"]], problem[["parts"]]$linear)) > 0
  list(
    recoded = is_recoded(problem$blueprint),
    is_restricted = !is.null(problem[["design"]]) && !is_stated
  )
}

# From hold_out(), if `lambda` or a parameter of the family is left to the data.
# The marginal likelihood may have chosen those already.
held_out_choices <- function(candidate, obs, lambda, control) {
  kernel <- candidate$kernel
  marginal <- candidate$estimates[["marginal"]]
  if (length(c(candidate$held_out, candidate[["like"]]))) {
    candidate$held_out
  } else if (!is.null(marginal)) {
    response <- with_marginal_family(obs, marginal)$response
    list(response = response, marginal = marginal)
  } else if (is.null(lambda)) {
    hold_out(obs, kernel, NULL, control)
  } else if (length(open_parameters(obs$response))) {
    hold_out(obs, kernel, check_number(lambda, "lambda", TRUE), control)
  }
}

# What update() can call, whether or not the package is attached.
exported_name <- function(name) {
  name <- as.name(name)
  if ("package:scrcd" %in% search()) name else call("::", quote(scrcd), name)
}

new_fit <- function(problem, call, fields) {
  call[[1]] <- exported_name("krr_fit")
  call <- slim_call(call, problem[["terms"]])
  fields$kernel <- slim_kernel(fields$kernel)
  kept <- c(
    "x", "y", "weights", "used", "data", "blueprint", "terms", "na.action",
    "family", "trials", "failure", "parts", "design", "offset", "has_intercept",
    "bars", "traits", "frequencies", "sigma", "spans", "recipe"
  )
  problem <- problem[intersect(kept, names(problem))]
  new_stored(c(fields, problem, list(call = call)), "scrcd_krr")
}

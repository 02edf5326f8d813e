# With a family and bar terms, the linear terms maximise the marginal
# likelihood, as in lme4. Fitted together with the effects of small groups, they
# would be too near to zero. The kernel is then solved for with them as an
# offset.

# As the response's own `solve`, with the result of marginal_fit() as
# `marginal`. What is `known` may have a guess of `eta`, the `trend` of its
# linear terms, and the marginal_estimates() for a like kernel as `marginal`.
solve_response <- function(obs, kernel, lambda, solver, known) {
  marginal <- if (has_marginal_fit(obs, kernel)) {
    lambda <- check_number(lambda, "lambda", positive = TRUE)
    found <- marginal_fit(obs, kernel, lambda, known, solver$control)
    # The next run will get further, and so pose another problem.
    if (is_out_of_time(solver$control)) solver$checkpoint <- NULL
    found
  }
  if (is.null(marginal)) {
    solve <- response_method(obs$response, "solve")
    return(solve(obs, kernel, lambda, solver, known[["eta"]]))
  }
  obs$response <- marginal$response
  found <- solve_at_marginal(obs, kernel, lambda, solver, marginal)
  c(found, list(marginal = marginal))
}

# The `estimates`, with the `trend` that they give, the `response`, the mode's
# `eta`, and the `gain` in the log-likelihood over Laplace's with Fisher's
# weights. Earlier estimates settle the family. NULL if there is no maximum.
marginal_fit <- function(obs, kernel, lambda, known, control) {
  earlier <- known[["marginal"]]
  Q <- unit_basis(obs)$Q
  null <- glm_state(obs, Q)
  if (null$is_separated) {
    return(NULL)
  }
  start <- list(
    eta = known[["eta"]] %||% first_guess(obs),
    coefficients = earlier$coefficients %||%
      trend_coefficients(obs, known[["trend"]] %||% (null$eta - obs$offset))
  )
  given <- obs
  if (!is.null(earlier)) obs <- with_marginal_family(obs, earlier, TRUE)
  kernel <- with_variances(kernel, term_variances(kernel) / lambda)
  space <- list(bounds = double(), at = function(values) kernel)
  likelihood <- laplace_likelihood(obs, space, start, control)
  last <- descent(likelihood, 0 * likelihood$bounds, control,
    trusted = if (is.null(earlier)) 0 else 1
  )
  if (is.null(last$slopes)) {
    return(NULL)
  }
  if (!last$settled && !is_out_of_time(control)) {
    warn("not_converged", "The linear terms did not settle, and may be poor.")
  }
  mode <- likelihood$at(last$slopes$values)
  is_measured <- is.null(earlier) && !is.null(mode$obs[["effects"]])
  curvature <- measured_curvature(
    likelihood, last, rep(is_measured, length(last$values))
  )
  found <- marginal_estimates(likelihood, last, start, curvature, obs)
  kept <- setdiff(names(earlier), "coefficients")
  found[kept] <- earlier[kept]
  level <- mode$obs$level
  trend <- linear_scores(Q, found$coefficients, obs$response) + level
  if (all(is.finite(row_deviances(obs, obs$offset + trend)))) {
    list(
      estimates = found, trend = trend, eta = mode$eta + level,
      response = with_marginal_family(given, found)$response,
      gain = likelihood_gain(mode, last$slopes$dispersion, control),
      has_quadrature = has_quadrature(mode)
    )
  }
}

has_marginal_fit <- function(obs, kernel) {
  has_bars(kernel) && !has_quadratic_loss(obs$response) &&
    ncol(obs$design) + length(open_parameters(obs$response)) > 0
}

# With the parameters that were `found`, which `are_settled` if no longer open.
with_marginal_family <- function(obs, found, are_settled = FALSE) {
  own <- family_parameters(obs$response)[names(found$parameters)]
  obs <- moved_family(obs, log(as.double(found$parameters / own)), found$errors)
  if (are_settled) obs$response$open <- NULL
  obs
}

likelihood_gain <- function(mode, dispersion, control) {
  if (!is_exact_likelihood(mode$rows)) {
    return(0)
  }
  obs <- mode$obs
  rows <- working_rows(obs, mode$eta, linearise(obs, mode$eta))
  volume <- evaluation(rows, mode$kernel, control, FALSE)[["volume"]]
  sum(volume + sum(log(rows$w)) - mode$volume) / 2 +
    sum(group_quadrature(mode, dispersion)$gains)
}

solve_at_marginal <- function(obs, kernel, lambda, solver, marginal) {
  own <- replace(obs, c("offset", "design", "has_intercept"), list(
    obs$offset + marginal$trend, obs$design[, 0, drop = FALSE], FALSE
  ))
  found <- solve_family(own, kernel, lambda, solver, marginal$eta)
  basis <- design_basis(obs)
  S <- if (!is_coupled(obs$response)) basis$Q
  if (length(S)) {
    system <- c(found["working_weights"], list(
      x = obs$x, kernel = kernel, lambda = lambda
    ))
    run <- posterior_solve(system, S, 1e-7, solver$control)
    S <- as.matrix(run$solution$x)
    if (!is_out_of_time(solver$control)) {
      warn_unless_converged(run$solution, "Standard errors may be poor.")
    }
  }
  b <- crossprod(basis$Q, marginal$trend * obs$w / mean(obs$w))
  linear <- linear_estimates(basis, b, S, obs$design)
  own <- marginal$estimates
  sizes <- rep_len(unit_basis(obs)$sizes, nrow(own$excess)) / found$signal_sd
  linear$excess <- own$excess * outer(sizes, sizes)
  # Beside a kernel the covariance may be another member's.
  if (has_only_effects(kernel) && !is.null(S)) {
    linear$excess <- own$covariance * outer(sizes, sizes) - linear$covariance
  }
  replace(found, "linear", list(with_excess(linear)))
}

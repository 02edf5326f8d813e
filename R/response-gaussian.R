# Numbers with Gaussian noise. Their fit is one exact Newton step.

read_numbers <- function(problem, name) {
  y <- problem$y
  if (is.factor(y) || is.character(y)) {
    abort("argument", "`gaussian()` needs a numeric response.")
  }
  if (inherits(y, c("Date", "POSIXt", "difftime"))) y <- as.double(y)
  values <- check_not_empty(check_matrix(y, name), name)
  problem$y <- if (ncol(values) == 1) c(values) else shape_like(values, y)
  problem
}

# Returns `alpha`, the `solution`, the `means`, the `linear` estimates, the
# `signal_sd`, and the `scores` of the rows if they are known.
solve_least_squares <- function(obs, kernel, lambda, solver, guess) {
  basis <- design_basis(obs)
  Q <- basis$Q
  start <- least_squares_start(obs, Q)
  b <- drop_single(cbind(start$y, Q), if (!ncol(Q)) colnames(obs$y))
  # Other kernels lose a part before the fit keeps them.
  token <- if (has_features(kernel) && is_compiled(kernel)) solver[["token"]]
  run <- solve_posterior(list(
    x = obs$x, kernel = kernel, lambda = lambda, working_weights = obs$w,
    token = token, slot = solver[["slot"]]
  ), b, solver, solver[["most_kept"]] %||% most_bytes_after_fit)
  warn_unless_converged(run$solution, psd_advice(run$solution))
  found <- gls(as.matrix(run$solution$x), Q)
  list(
    alpha = found$alpha, solution = run$solution, means = start$means,
    signal_sd = signal_sds(obs, kernel, lambda, start, found$alpha),
    linear = linear_estimates(basis, start$b + found$b, found$S, obs$design),
    # K alpha follows from the recomputed residual, without another pass.
    scores = if (length(run$residual)) {
      obs$y - without_basis(run$residual, found$b) -
        lambda / obs$w * found$alpha
    }
  )
}

# For each lambda, `alpha`, `b` and the `means`; or NULL where there are none.
least_squares_path <- function(obs, Q, kernel, lambda, solver) {
  start <- least_squares_start(obs, Q)
  b <- cbind(start$y, Q)
  solved <- solve_path(obs$x, kernel, b, obs$w, lambda, solver)
  lapply(chunks(ncol(solved) %||% 0, ncol(b)), function(own) {
    if (!anyNA(solved[1, own])) {
      found <- gls(solved[, own, drop = FALSE], Q)
      list(alpha = found$alpha, b = start$b + found$b, means = start$means)
    }
  })
}

# Against the model of the intercept and the offset alone.
least_squares_quality <- function(obs, eta) {
  obs$design <- obs$design[, 0, drop = FALSE]
  squares <- function(residuals) weighted_means(residuals^2, obs$w)
  total <- squares(least_squares_start(obs, obs$design)$y)
  left <- squares(obs$y - eta)
  list(r.squared = ifelse(total > 0, 1 - left / total, NA_real_))
}

gaussian_response_methods <- list(
  is_least_squares = TRUE, types = c(response = "raw"),
  error_name = "mean squared error", shown = c("r.squared", "rmse", "sigma"),
  read = read_numbers, solve = solve_least_squares, path = least_squares_path,
  trial = least_squares_trial, quality = least_squares_quality,
  misfit = dominating_responses, counts_dispersion = has_open_dispersion,
  has_heavy_tails = FALSE,
  dispersion = function(response) {
    if (isTRUE(response[["sigma"]] > 0)) response$sigma^2 else NA
  },
  inverse_link = function(response, scores) scores,
  deviances = function(obs, eta, w) w * (obs$y - eta)^2,
  null_weights = function(obs, ...) obs$w,
  residuals = function(rows, scores, type) (rows$y - scores) * sqrt(rows$w),
  # Least squares would give the linear terms a share of the kernel's signal, so
  # a first fit estimates them.
  working = function(obs, first_fit) {
    has_slopes <- any(colnames(obs$design) != "(Intercept)")
    trend <- if (has_slopes) first_fit()$trend else 0
    list(y = obs$y - obs$offset - trend, w = obs$w)
  },
  matched = function(obs, fit) {
    list(y = obs$y - obs$offset - fit$trend, w = obs$w)
  },
  distribution = noisy_distribution, observe = noisy_draws,
  # Without the determinant of the system.
  log_likelihood = function(posterior, fit) {
    n <- nrow(posterior$x)
    if (!estimates_noise(posterior$response)) {
      sd <- posterior$signal_sd
      squares <- noise_squares(posterior) / known_dispersion(posterior$response)
      return(-sum(n * (log(sd) + log(2 * pi) / 2) + squares / 2))
    }
    free <- informative_count(posterior, posterior$kernel) -
      ncol(posterior$linear$map)
    sd <- posterior$signal_sd * sqrt(max(1, free) / n)
    -n * sum(log(sd) + (log(2 * pi) + 1) / 2)
  }
)

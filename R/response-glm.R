# What the families of glm() share. Each also has
#   read, range  its checks of the data, and the least and the largest mean
#   start        a mean close to the data, but inside the range of the link
#   below, draw  the distribution of a new response; see family-limits.R

# Stops unless `is_valid`; `wanted` says what the response should have been.
check_counts <- function(counts, is_valid, name, wanted) {
  if (!is_valid) {
    abort("argument", "The response ", backticked(name), " must be ", wanted)
  }
  if (any(abs(counts - round(counts)) > 1e-3)) {
    warn(
      "counts", "The response ", backticked(name), " gives counts that are ",
      "not whole numbers."
    )
  }
}

# Infinite where the link does not allow `eta`.
family_deviances <- function(obs, eta, w) {
  family <- obs$response
  mu <- family$linkinv(eta)
  if (anyNA(eta) || !family$valideta(eta) || !family$validmu(mu)) {
    return(rep(Inf, length(eta)))
  }
  family$dev.resids(obs$y[, 1], c(mu), w)
}

started_guess <- function(obs) {
  start <- response_method(obs$response, "start")
  obs$response$linkfun(start(obs$response, obs$y[, 1], obs$w))
}

fisher_linearisation <- function(obs, eta) {
  family <- obs$response
  mu <- family$linkinv(eta)
  slope <- family$mu.eta(eta)
  ratio <- slope / family$variance(mu)
  list(
    gradient = obs$w * (obs$y[, 1] - mu) * ratio,
    weights = obs$w * pmax(slope * ratio, 1e-10 * link_units(family)$weight)
  )
}

glm_fit_state <- function(obs, Q) {
  run <- function(...) {
    suppressWarnings(stats::glm.fit(
      Q, obs$y[, 1], obs$w, ...,
      offset = obs$offset, family = obs$response, intercept = FALSE
    ))
  }
  found <- tryCatch(run(), error = function(error) {
    abort_no_start(obs$response, conditionMessage(error))
  })
  b <- replace(found$coefficients, is.na(found$coefficients), 0)
  eta <- unname(found$linear.predictors)
  further <- run(start = b, control = list(maxit = 1))$linear.predictors
  list(
    alpha = double(nrow(Q)), b = unname(b), eta = eta,
    is_separated = max(abs(further - eta)) > 0.05
  )
}

# Near a first fit, the working response of 0/1 data is mostly that fit, with a
# few wild values where it was wrong. So they are linearised without the kernel.
family_working_response <- function(obs, first_fit) {
  if (!all(obs$y %in% 0:1)) {
    first <- first_fit()
    obs$response <- first$response
    restored <- restored_eta(obs, first$eta, by_neighbours(obs$x))
    return(restored_response(obs, first$eta, restored, first$trend))
  }
  null_working_response(obs)
}

null_working_response <- function(obs) {
  eta <- glm_state(obs, design_basis(obs)$Q)$eta
  linearised_response(obs, eta, eta - obs$offset)
}

family_quality <- function(obs, eta) {
  null <- glm_state(obs, intercept_design(length(obs$w), obs$has_intercept))
  total <- sum(row_deviances(obs, null$eta))
  left <- sum(row_deviances(obs, eta))
  if (total == 0 || null$is_separated) total <- NA_real_
  list(deviance = left, r.squared = 1 - left / total)
}

describe_family <- function(response) {
  paste0("Family: ", response$family, ", ", response$link, " link")
}

# Laplace's, without the determinant of the system.
family_log_likelihood <- function(posterior, fit) {
  posterior <- without_level(posterior)
  penalised <- response_method(posterior$response, "penalised_likelihood")
  sum(log(posterior$lambda / posterior$working_weights)) / 2 +
    penalised(posterior, fitted_state(posterior, fit), fit)
}

glm_response_methods <- list(
  is_least_squares = FALSE, types = c(response = "mean"),
  error_name = "mean deviance", shown = c("r.squared", "rmse", "deviance"),
  solve = solve_family, path = family_path, trial = family_trial,
  working = family_working_response, inverse_link = family_mean,
  deviances = family_deviances, linearise = fisher_linearisation,
  null = glm_fit_state, combines_steps = FALSE, has_heavy_tails = FALSE,
  secant = function(rhs) 1, guess = started_guess,
  step_solver = step_solver, matched = moment_match,
  places = family_places,
  quality = family_quality, details = describe_family,
  log_likelihood = family_log_likelihood,
  distribution = function(...) family_distribution(...),
  observe = function(...) family_draws(...),
  dispersion = function(response) 1, lattice = function(response, w) w,
  counts_dispersion = has_open_dispersion,
  identity = function(response) list(response$family, response$link),
  mean = function(response, scores) c(family_mean(response, scores)),
  null_weights = function(obs, null = glm_state(obs, design_basis(obs)$Q)) {
    least <- 1e-3 * link_units(obs$response)$weight
    pmax(linearise(obs, null$eta)$weights, least * obs$w)
  },
  # Can a row draw its score on for ever?
  is_end = function(obs) obs$y[, 1] %in% mean_range(obs$response),
  typical_variance = function(response, y) {
    response$dispersion * response$variance(max(mean(y), 1e-3))
  },
  residuals = function(rows, scores, type) {
    response <- rows$response
    means <- inverse_link(response, scores)
    if (type == "pearson") {
      return((rows$y - means) * sqrt(rows$w / response$variance(means)))
    }
    deviances <- response$dev.resids(c(rows$y), c(means), rows$w)
    sign(rows$y - means) * sqrt(pmax(deviances, 0))
  },
  penalised_likelihood = function(posterior, state, fit) {
    y <- posterior$y[, 1]
    # As in glm(), the weights of a single column are its trials.
    trials <- used_rows(fit, fit[["trials"]]) %||% rep(1, length(y))
    -posterior$response$aic(y, trials, y, posterior$w, 0) / 2 -
      penalised_deviance(posterior, posterior$lambda, state)
  }
)

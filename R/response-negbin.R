# Counts whose variance is mu + mu^2 / theta.

#' @rdname krr_families
#' @export
krr_negbin <- function(theta = NULL) {
  if (!is.null(theta)) theta <- check_number(theta, "theta", positive = TRUE)
  family <- c(list(family = "krr_negbin"), link_functions("log"), list(
    validmu = stats::poisson()$validmu, dispersion = 1,
    open = if (is.null(theta)) "theta" else character(),
    initialize = only_for_this_package("krr_negbin()")
  ))
  with_theta(structure(family, class = "family"), theta %||% NA_real_)
}

with_theta <- function(family, theta, error = NA_real_) {
  own <- c(negbin_functions(theta), list(
    theta = theta, std.errors = c(theta = error)
  ))
  replace(family, names(own), own)
}

negbin_functions <- function(theta) {
  force(theta)
  list(
    variance = function(mu) mu + mu^2 / theta,
    dev.resids = function(y, mu, wt) {
      # Near 1, the ratio itself would lose what a large theta multiplies.
      gap <- (y - mu) / (mu + theta)
      logs <- ifelse(gap > -0.5, log1p(gap), log((y + theta) / (mu + theta)))
      2 * wt * (y * log(ifelse(y > 0, y / mu, 1)) - (y + theta) * logs)
    }
  )
}

# As dnbinom(), for counts that may not be whole.
negbin_log_densities <- function(y, mu, theta) {
  -lbeta(theta, y + 1) - log(theta + y) - theta * log1p(mu / theta) -
    y * log1p(theta / mu)
}

read_negbin <- function(problem, name) {
  problem <- read_counts(problem, name)
  if (length(open_parameters(problem$family))) {
    problem$family <- with_theta(problem$family, 1)
  }
  problem
}

# Maximises Laplace's likelihood. Its determinant, here row by row, makes up for
# the noise that the fit has absorbed.
estimate_theta <- function(obs, fit) {
  y <- obs$y[, 1]
  mu <- pmin(obs$response$linkinv(fit$eta), 1e100)
  counts <- cell_counts(obs)
  odds <- fit$variance * obs$w / counts * mu
  loss <- function(log_theta) {
    theta <- exp(log_theta)
    sum(counts * log1p(odds / (1 + mu / theta))) / 2 -
      sum(obs$w * negbin_log_densities(y, mu, theta))
  }
  # At the upper end, the counts are Poisson's for every purpose.
  ends <- log(c(1e-4, 1e4 * max(y, 1)))
  best <- stats::optimize(loss, ends, tol = 1e-4)
  at <- best$minimum
  bend <- (loss(at - 0.01) + loss(at + 0.01) - 2 * best$objective) / 1e-4
  is_inside <- min(abs(at - ends)) > 0.1 && bend > 0
  error <- if (is_inside) exp(at) / sqrt(bend) else NA_real_
  with_theta(obs$response, exp(at), error)
}

negbin_response_methods <- list(
  parent = "poisson", read = read_negbin, estimate = estimate_theta,
  with_parameters = with_theta, null = newton_null_state,
  combines_steps = TRUE,
  parameter_ranges = function(response) cbind(theta = c(1e-8, 1e12)),
  misfit = function(fit, control) {
    if (!length(open_parameters(fit$family))) {
      overdispersion(fit, control, "`krr_negbin()`, which estimates `theta`")
    }
  },
  frequencies = function(obs) obs$w,
  centre = function(obs) {
    log(sum(obs$w * (obs$y + 0.1)) / sum(obs$w)) - mean(obs$offset)
  },
  identity = function(response) response[c("family", "theta")],
  log_densities = function(obs, eta) {
    mu <- obs$response$linkinv(eta)
    negbin_log_densities(obs$y[, 1], mu, obs$response$theta)
  },
  penalised_likelihood = function(posterior, state, fit) {
    penalised_log_density(posterior, posterior$lambda, state)
  },
  below = function(response, count, mu, w) {
    stats::pnbinom(count, response$theta * w, mu = mu * w)
  },
  draw = function(response, mu, w) {
    stats::rnbinom(length(mu), response$theta * w, mu = mu * w) / w
  },
  details = function(response) {
    paste(
      "Family: negative binomial, log link,",
      describe_parameter(response, "theta")
    )
  }
)

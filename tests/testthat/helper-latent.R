# Censored values and ordered classes by dense algebra, from their likelihoods.

# A function of eta, with a value for each row. `y` is censored on the left.
latent_log_likelihoods <- function(y, family, w = 1) {
  if (is.factor(y)) {
    ends <- unname(c(-Inf, family$thresholds, Inf))
    return(function(eta) {
      below <- function(k) plogis(ends[k] - eta)
      w * log(below(as.integer(y) + 1) - below(as.integer(y)))
    })
  }
  y <- unclass(y)
  sd <- family$scale / sqrt(pmax(w, 1e-9))
  function(eta) {
    (w > 0) * ifelse(y[, 2] == 1,
      dnorm(y[, 1], eta, sd, log = TRUE), pnorm(y[, 1], eta, sd, log.p = TRUE)
    )
  }
}

# The mode `eta` under a prior of covariance K and flat linear terms X, and the
# curvature there as `weights`.
dense_laplace <- function(logs, K, X, offset = 0) {
  eta <- offset + double(nrow(K))
  for (step in 1:60) {
    ends <- lapply(c(-1e-4, 0, 1e-4), function(h) logs(eta + h))
    weights <- pmax((2 * ends[[2]] - ends[[1]] - ends[[3]]) / 1e-8, 1e-6)
    z <- eta - offset + (ends[[3]] - ends[[1]]) / 2e-4 / weights
    P <- solve(weights * K + diag(nrow(K)), diag(weights))
    b <- qr.coef(qr(t(X) %*% P %*% X), t(X) %*% P %*% z)
    trend <- X %*% b
    eta <- (eta + c(offset + trend + K %*% P %*% (z - trend))) / 2
  }
  list(eta = eta, weights = weights)
}

# Rows with a smooth effect of `a`, a linear one of `t`, and groups. The value
# `z` is seen as `censored` on the left, and with more noise as a `class`.
latent_frame <- function(n, group_sd = 0) {
  d <- data.frame(a = runif(n, -2, 2), t = rnorm(n), g = gl(n / 10, 10))
  d$f <- sin(2 * d$a) + d$t / 2 + rnorm(n / 10, sd = group_sd)[d$g]
  d$z <- d$f + rnorm(n, sd = 0.4)
  d$censored <- survival::Surv(pmax(d$z, -0.3), d$z > -0.3, type = "left")
  d$class <- cut(2 * d$f + rlogis(n), c(-Inf, -2, 0, 1, Inf), letters[1:4],
    ordered_result = TRUE
  )
  d
}

# Only its linear terms count.
flat_fit <- function(formula, data, ...) {
  krr_fit(formula, data, kernel_gaussian(1), 1e9, linear = formula[-2], ...)
}

# As dense_case().
dense_latent_case <- function(case, fit, K) {
  w <- case$weights %||% rep(1, nrow(K))
  X <- cbind(rep(1, length(w)), case$linear$t)
  offset <- case$offset %||% 0
  if (!is.null(fit$marginal)) {
    offset <- offset + c(X %*% fit$linear$coefficients)
    X <- X[, 0]
  }
  logs <- latent_log_likelihoods(case$y, family(fit), w)
  dense_laplace(logs, K / fit$lambda * sigma(fit)^2, X, offset)$eta
}

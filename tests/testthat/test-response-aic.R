stating <- function(family, value) replace(family, "dispersion", value)

test_that("a meta-analysis has its known variances, in all three verbs", {
  set.seed(1)
  d <- data.frame(study = gl(40, 1), v = runif(40, 0.02, 0.3))
  d$y <- rnorm(40, 1, sqrt(0.2 + d$v))
  loss <- function(tau2) {
    w <- 1 / (tau2 + d$v)
    sum(w * (d$y - weighted.mean(d$y, w))^2 - log(w)) + log(sum(w))
  }
  tau2 <- optimize(loss, c(0, 2), tol = 1e-9)$minimum
  for (verb in list(krr_learn, krr_fit)) {
    fit <- expect_silent(verb(y ~ (1 | study), d,
      weights = 1 / v, family = stating(gaussian(), 1)
    ))
    expect_equal(krr_components(fit)$estimate, tau2, tolerance = 2e-3)
    expect_equal(c(vcov(fit)), 1 / sum(1 / (tau2 + d$v)), tolerance = 2e-3)
  }
  sd <- sqrt(krr_components(fit)$estimate + d$v)
  expect_equal(c(logLik(fit)), sum(dnorm(d$y, fit$intercept, sd, log = TRUE)))
  expect_equal(attr(logLik(fit), "df"), 2)
  tuned <- krr_tune(y ~ v, d, family = stating(gaussian(), 4))
  expect_equal(sigma(tuned), 2)
})

test_that("standard errors and likelihoods follow a stated dispersion", {
  y <- cars$dist
  gamma <- function(mu) dgamma(y, 1 / 3, scale = 3 * mu, log = TRUE)
  cases <- list(
    list(gaussian(), function(mu) dnorm(y, mu, sqrt(3), log = TRUE)),
    list(Gamma("log"), gamma),
    list(replace(Gamma("log"), "family", "own"), gamma),
    list(inverse.gaussian("log"), function(mu) {
      -(log(2 * pi * 3 * y^3) + (y - mu)^2 / (3 * mu^2 * y)) / 2
    }),
    list(poisson(), function(mu) NA_real_)
  )
  for (case in cases) {
    fit <- krr_fit(dist ~ speed, cars,
      lambda = 1e10, linear = ~speed, family = stating(case[[1]], 3)
    )
    other <- glm(dist ~ speed, case[[1]], cars, epsilon = 1e-14)
    expect_equal(vcov(fit), vcov(other, dispersion = 3), tolerance = 1e-4)
    expect_equal(c(logLik(fit)), sum(case[[2]](fitted(other))),
      tolerance = 1e-6
    )
    expect_equal(attr(logLik(fit), "df"), 2)
  }
  expect_fault(check_family(stating(gaussian(), -1)), "dispersion")
  expect_fault(check_family(stating(krr_student(), 1)), "no `dispersion`")
})

test_that("without the kernel, the likelihood counts as glm()'s does", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("mgcv")
  families <- list(
    gaussian(), gaussian("log"), poisson(), Gamma(), inverse.gaussian("log"),
    MASS::negative.binomial(8), mgcv::negbin(8), mgcv::Tweedie(1.5, "log")
  )
  for (family in families) {
    fit <- suppressMessages(krr_fit(dist ~ speed, cars,
      lambda = 1e14, linear = ~speed, family = family
    ))
    expect_equal(logLik(fit), logLik(glm(dist ~ speed, family, cars)),
      tolerance = 1e-5, ignore_attr = "se"
    )
  }
  own <- krr_fit(dist ~ speed, cars, lambda = 1, family = krr_negbin(8))
  expect_equal(logLik(update(own, family = families[[6]])), logLik(own),
    tolerance = 1e-6
  )
})

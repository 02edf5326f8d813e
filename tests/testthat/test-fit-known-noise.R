test_that("known variances give metafor's estimates", {
  skip_if_not_installed("metafor")
  set.seed(1)
  d <- data.frame(study = factor(1:25), dose = runif(25))
  d$v <- runif(25, 0.02, 0.3)
  d$y <- d$dose + rnorm(25, sd = sqrt(1 + d$v))
  peer <- metafor::rma(y, v,
    mods = ~dose, data = d, control = list(threshold = 1e-9)
  )
  for (verb in list(krr_fit, krr_learn)) {
    fit <- verb(y ~ (1 | study), d, weights = 1 / v, sigma = 1, linear = ~dose)
    expect_close(krr_components(fit)$estimate / c(peer$tau2, 1), c(1, 1), 2e-3)
    expect_close(coef(fit, "linear"), c(peer$beta), 1e-3)
    expect_close(vcov(fit), vcov(peer), 5e-3)
    effects <- predict(fit, type = "terms")[, "(1 | study)"]
    expect_close(effects, metafor::ranef(peer)$pred, 5e-3)
  }
})

test_that("with a known sigma, lambda maximises the dense likelihood", {
  set.seed(2)
  d <- transform(uniform_frame(80, 1, sin(6 * V1), 0.3), w = runif(80, 0.5, 2))
  fit <- krr_fit(y ~ V1, d, weights = w, sigma = 0.3, intercept = FALSE)
  K <- plain_kernel(fit$kernel, fit$x)
  dense <- function(power) {
    C <- 0.09 * (K / 10^power + diag(1 / d$w))
    -c(determinant(2 * pi * C)$modulus + d$y %*% solve(C, d$y)) / 2
  }
  best <- optimize(dense, c(-4, 2), maximum = TRUE)$maximum
  expect_lt(abs(log10(fit$lambda) - best), 0.13)
  expect_equal(c(logLik(fit)), dense(log10(fit$lambda)))
  expect_identical(attr(logLik(fit), "df"), 1)
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    fit <- verb(y ~ V1, d[1:70, ], sigma = 0.3)
    expect_equal(c(sigma(fit), sigma(krr_add(fit, d[71:80, ]))), c(0.3, 0.3))
    expect_covers(predict(fit, d, interval = "confidence"), sin(6 * d$V1), 0.1)
  }
})

test_that("sigma = 0 interpolates, or says why it cannot", {
  set.seed(3)
  d <- uniform_frame(40, 2, sin(6 * V1) * exp(V2), sd = 0)
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    fit <- verb(y ~ ., d, sigma = 0)
    found <- predict(fit, d, se.fit = TRUE)
    expect_close(found$fit, d$y, 1e-3)
    expect_lt(max(found$se.fit), 1e-3)
    expect_identical(sigma(fit), 0)
  }
  expect_fault(krr_fit(dist ~ speed, cars, sigma = 0), "different responses")
  expect_fault(krr_learn(dist ~ speed, cars, sigma = 0), "different responses")
  said <- capture_warnings(krr_fit(1:200, rnorm(200), sigma = 0))
  expect_match(said, "misses a response", all = FALSE)
})

test_that("a sigma that means nothing is refused", {
  expect_fault(krr_fit(dist ~ speed, cars, sigma = -1), "`sigma`")
  expect_fault(krr_fit(dist ~ speed, cars, sigma = 1:2), "`sigma`")
  expect_fault(krr_fit(dist ~ speed, cars, sigma = 1, lambda = 0), "`lambda`")
  expect_fault(krr_tune(dist ~ speed, cars, sigma = 0, lambda = 1), "`lambda`")
  expect_fault(krr_learn(Species ~ ., iris, sigma = 1), "numeric response")
  expect_fault(krr_fit(1:9, 1:9, sigma = 1, family = poisson), "family")
})

test_that("without the kernel, it is glm.nb()", {
  skip_if_not_installed("MASS")
  set.seed(1)
  d <- family_frame(all_responses$negbin, 200)
  d$w <- rep(1:2, 100)
  fit <- krr_fit(y ~ a + offset(a / 5), d,
    lambda = 1e10, weights = w, linear = ~t, family = "krr_negbin"
  )
  other <- MASS::glm.nb(y ~ t + offset(a / 5), d, w)
  # Two coefficients have taken their degrees of freedom.
  theta <- krr_components(fit)[3, ]
  expect_close(theta$estimate, other$theta * 298 / 300, 0.005)
  expect_close(theta$std.error, other$SE.theta, 0.02)
  expect_equal(attr(logLik(fit), "df"), 3)

  given <- update(fit, family = krr_negbin(other$theta))
  expect_equal(coef(summary(given)), coef(summary(other)), tolerance = 1e-5)
  expect_equal(c(logLik(given)), c(logLik(other)))
  expect_equal(deviance(given), deviance(other))
  expect_equal(attr(logLik(given), "df"), 2)
})

test_that("with a bar term, it is close to mgcv's mixed model", {
  skip_if_not_installed("mgcv")
  set.seed(2)
  d <- data.frame(t = rnorm(240), g = gl(30, 8))
  d$y <- rnbinom(240, 2, mu = exp(2 + d$t / 2 + rnorm(30, sd = 0.7)[d$g]))
  fit <- krr_fit(y ~ (1 | g), d, linear = ~t, family = krr_negbin())
  other <- mgcv::gam(y ~ t + s(g, bs = "re"), mgcv::nb(), d, method = "REML")
  expected <- unname(c(1 / other$sp, other$family$getTheta(TRUE)))
  expect_close(krr_components(fit)$estimate / expected, c(1, 1), 0.05)
  expect_close(fitted(fit), fitted(other), 0.01)
})

test_that("Poisson counts get a large theta, and the Poisson fit", {
  set.seed(3)
  x <- runif(200)
  y <- rbinom(200, 30, plogis(sin(5 * x)))
  fit <- expect_silent(krr_fit(x, y, lambda = 1, family = krr_negbin))
  expect_gt(family(fit)$theta, 1e4)
  expect_close(fitted(fit), fitted(update(fit, family = poisson)), 1e-4)
  expect_output(print(fit), "negative binomial.*theta [0-9]+ \\(estimated")
})

test_that("bad counts and parameters are refused", {
  expect_fault(krr_negbin(0), "`theta`")
  expect_fault(krr_negbin(c(1, 2)), "`theta`")
  expect_fault(krr_fit(1:3, c(1, -1, 2), family = krr_negbin), "negative")
  expect_error(glm(dist ~ speed, krr_negbin(), cars), "only in the fits")
})

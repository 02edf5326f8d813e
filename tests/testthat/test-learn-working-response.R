test_that("a kernel is learned beside linear terms and an offset", {
  set.seed(1)
  d <- data.frame(a = rnorm(300), junk = rnorm(300), e = runif(300, 0, 20))
  d$t <- d$a^2 + rnorm(300)
  d$y <- cos(2 * d$a) + 3 * d$t + d$e + rnorm(300, sd = 0.1)
  fit <- krr_learn(y ~ a + junk + offset(e), d, linear = ~t)
  expect_close(coef(fit, "linear")[["t"]], 3, 0.01)
  expect_close(sigma(fit), 0.1, 0.2)
  expect_lt(fit$relevance[["junk"]], 0.1 * fit$relevance[["a"]])
  again <- krr_fit(y ~ a + junk + offset(e), d, fit$kernel, fit$lambda,
    linear = ~t
  )
  expect_close(fitted(again), fitted(fit), 1e-4)
})

test_that("a kernel is learned for counts and for events", {
  set.seed(2)
  x <- random_matrix(1400, 4)
  eta <- 2 * sin(2 * x[, 1])
  training <- 1:400
  responses <- list(
    poisson = rpois(400, exp(eta[training])),
    binomial = rbinom(400, 1, plogis(eta[training]))
  )
  for (family in names(responses)) {
    errors <- sapply(list(krr_learn, krr_fit), function(verb) {
      fit <- verb(x[training, ], responses[[family]], family = family)
      expect_close(residuals(heaviest(fit)), fit$lambda * coef(fit), 1e-5)
      mean((predict(fit, x[-training, ], "link") - eta[-training])^2)
    })
    expect_lt(errors[1], errors[2] / 2)
  }
})

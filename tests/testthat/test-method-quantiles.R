test_that("quantiles and chances of normal noise have their closed form", {
  fit <- krr_fit(dist ~ speed, cars, lambda = 0.3)
  new <- data.frame(speed = c(5, NA, 30))
  found <- predict(fit, new, se.fit = TRUE)
  sd <- sqrt(found$se.fit^2 + sigma(fit)^2 / c(1, 1, 4))
  expect_equal(
    predict(fit, new, "quantile", p = c(0.1, 0.975), weights = c(1, 1, 4)),
    found$fit + outer(sd, qnorm(c(`10%` = 0.1, `97.5%` = 0.975)))
  )
  expect_equal(
    predict(fit, new, "cdf", q = c(-Inf, 50), weights = c(1, 1, 4)),
    cbind(`-Inf` = c(0, NA, 0), `50` = pnorm(50, found$fit, sd))
  )
  expect_identical(dim(predict(fit, cars[0, ], "cdf", q = 1:2)), c(0L, 2L))
})

test_that("they invert each other, and give the intervals, for any response", {
  set.seed(1)
  d <- data.frame(x = runif(200))
  counts <- rpois(200, exp(1 + 2 * d$x))
  amounts <- exp(3 * d$x) * rlnorm(200, sdlog = 0.5)
  cases <- list(
    list(amounts, NULL), list(amounts, Gamma("log")), list(counts, poisson()),
    list(amounts, krr_student()), list(counts, krr_negbin()),
    list(1 * (counts > 7), binomial())
  )
  for (case in cases) {
    d$y <- case[[1]]
    fit <- suppressMessages(
      krr_learn(y ~ x, d, family = case[[2]], members = 2)
    )
    found <- predict(fit, d[1, ], "quantile", p = c(0.1, 0.9))
    band <- predict(fit, d[1, ], interval = "prediction", level = 0.8)
    expect_equal(c(found), unname(band[1, 2:3]))
    chances <- predict(fit, d[1, ], "cdf", q = c(found, found - 1e-3))
    expect_true(all(chances[1:2] > c(0.1, 0.9) - 1e-6))
    expect_true(all(chances[3:4] < c(0.1, 0.9)))
  }
})

test_that("what has no quantiles, or asks for them wrongly, is refused", {
  fit <- krr_fit(dist ~ speed, cars)
  expect_fault(predict(fit, cars, "quantile"), "`p`")
  expect_fault(predict(fit, cars, "quantile", p = c(0.5, 1)), "between 0 and 1")
  expect_fault(predict(fit, cars, "cdf", q = "1"), "`q`")
  expect_fault(predict(fit, cars, p = 0.5), "quantile")
  expect_fault(predict(fit, cars, "cdf", q = 1, se.fit = TRUE), "se.fit")
  expect_fault(simulate(fit, type = "cdf"), "`type`")
  flowers <- krr_fit(Species ~ ., iris)
  expect_fault(predict(flowers, iris, "quantile", p = 0.5), "prob")
})

test_that("standard errors and intervals equal the dense posterior", {
  set.seed(1)
  x <- random_matrix(300, 2)
  z <- random_matrix(15, 2) * 2
  y <- sin(x[, 1]) + rnorm(300, sd = 0.3)
  w <- runif(300, 0.5, 2)
  # With little memory, the solves are iterative and in several batches.
  controls <- list(solver_control(), solver_control(max_memory = 6e5))
  for (kernel in all_kernels()[c(1, 6, 7)]) {
    fit <- krr_fit(x, y, kernel, 0.1, w, scale = FALSE)
    signal <- mean(coef(fit) * (y - weighted.mean(y, w)))
    variance <- signal * dense_variance(fit, z, w)
    for (control in controls) {
      found <- predict(fit, z, se.fit = TRUE, control = control)
      expect_close(found$se.fit / sqrt(variance), rep(1, 15), 1e-5)
    }
    expect_equal(found$residual.scale^2, signal * 0.1)
    band <- predict(fit, z, interval = "prediction", level = 0.8, weights = 2)
    expect_equal(
      band[, "upr"], found$fit + qnorm(0.9) * sqrt(variance + signal * 0.05),
      tolerance = 1e-6
    )
  }
})

test_that("95% prediction intervals cover on data from the model", {
  set.seed(2)
  kernel <- kernel_gaussian(1)
  covered <- replicate(12, {
    x <- random_matrix(500, 2)
    y <- 3 * drop(rnorm(500) %*% chol(plain_kernel(kernel, x) + diag(0.1, 500)))
    fit <- krr_fit(x[1:300, ], y[1:300], kernel, scale = FALSE)
    band <- predict(fit, x[-(1:300), ], interval = "prediction")
    y[-(1:300)] > band[, "lwr"] & y[-(1:300)] < band[, "upr"]
  })
  expect_gt(mean(covered), 0.93)
  expect_lt(mean(covered), 0.97)
})

test_that("a nearly singular fit has finite, non-negative errors", {
  x <- seq(0, 1, length.out = 100)
  fit <- krr_fit(x, 2 * x + 1e-6 * sin(9 * x), kernel_gaussian(100), 1e-10)
  se <- predict(fit, c(x, 2), se.fit = TRUE)$se.fit
  expect_true(all(is.finite(se) & se >= 0))
  expect_gt(se[101], se[50])
})

test_that("several responses get an interval each", {
  fit <- krr_fit(cbind(mpg, hp) ~ wt, mtcars, lambda = 0.1)
  band <- predict(fit, mtcars[1:4, ], interval = "confidence")
  single <- predict(
    update(fit, hp ~ wt), mtcars[1:4, ], interval = "confidence"
  )
  expect_equal(band[, , "hp"], single)
})

test_that("prediction intervals of a weighted fit ask for the new weights", {
  fit <- krr_fit(dist ~ speed, cars, weights = rep(1 / 50, 50))
  band <- function(fit, ...) predict(fit, cars, interval = "prediction", ...)
  expect_warning(band(fit), "`weights`", class = "scrcd_warning_weights")
  expect_equal(
    expect_silent(band(fit, weights = 1 / 50)),
    expect_silent(band(krr_fit(dist ~ speed, cars)))
  )
  expect_silent(predict(fit, cars, interval = "confidence"))
})

test_that("every method and kernel equals the dense formula", {
  set.seed(1)
  x <- random_matrix(120, 3)
  z <- random_matrix(9, 3)
  y <- rnorm(120, 5)
  for (method in c("auto", "scrcd", "pcg", "rcd", "cg", "direct")) {
    for (kernel in all_kernels()) {
      fit <- krr_fit(x, y, kernel, 0.3,
        method = method, scale = FALSE, tol = 1e-11
      )
      expect_close(predict(fit, z), dense_krr(x, y, kernel, 0.3, z), 1e-8)
      expect_close(fitted(fit), predict(fit, x), 1e-11)
    }
  }
  expect_null(attributes(predict(fit, z)))
  expect_equal(residuals(fit), y - fitted(fit))
  expect_close(
    coef(fit), solve(tcrossprod(x) + diag(0.3, 120), y - mean(y)), 1e-8
  )
})

test_that("scaling, weights and custom kernels equal their formulas", {
  set.seed(2)
  x <- random_matrix(300, 2) * 7 + 3
  y <- rnorm(300)
  w <- rexp(300)
  kernel <- kernel_gaussian(1)
  expected <- dense_krr(scale(x), y, kernel, 0.2, weights = w)
  custom <- kernel_custom(function(x, z) plain_kernel(kernel, x, z))
  fit <- function(...) {
    krr_fit(x, y, ..., lambda = 0.2, weights = w, tol = 1e-11)
  }
  expect_close(fitted(fit(kernel)), expected, 1e-8)
  expect_close(predict(fit(custom), x), expected, 1e-8)
  expect_close(
    predict(fit(kernel, method = "pcg", rank = 40), x), expected, 1e-8
  )
  expect_close(fitted(fit(kernel, rank = 9, block_size = 80)), expected, 1e-8)
})

test_that("predictions equal kernlab's and CVST's", {
  skip_if_not_installed("kernlab")
  skip_if_not_installed("CVST")
  set.seed(3)
  x <- random_matrix(200, 3) * 2
  z <- random_matrix(20, 3)
  y <- sin(x[, 1]) + rnorm(200, 4, 0.2)
  ours <- function(...) {
    predict(krr_fit(x, y, kernel_gaussian(1.3), 0.05, ...), z)
  }
  sigma <- 1 / (2 * 1.3^2)
  process <- kernlab::gausspr(x, y, kpar = list(sigma = sigma), var = 0.05)
  expect_close(ours(), c(kernlab::predict(process, z)), 1e-6)

  learner <- CVST::constructKRRLearner()
  model <- learner$learn(
    CVST::constructData(x, y),
    list(kernel = "rbfdot", sigma = sigma, lambda = 0.05 / 200)
  )
  theirs <- learner$predict(model, CVST::constructData(z, double(20)))
  expect_close(ours(scale = FALSE, intercept = FALSE), c(theirs), 1e-6)
})

test_that("several responses equal their separate fits", {
  set.seed(4)
  frame <- example_frame()
  both <- krr_fit(cbind(y, b) ~ a + g, frame, lambda = 0.1)
  expect_identical(colnames(predict(both, frame[1, ])), c("y", "b"))
  expect_equal(fitted(both)[, "b"], fitted(update(both, b ~ .)))
  expect_output(print(summary(both)), "2 responses")
})

test_that("shifts of x and y change nothing else", {
  set.seed(5)
  x <- random_matrix(100, 2)
  y <- rnorm(100)
  predictions <- function(x, y, ...) {
    predict(krr_fit(x, y, scale = FALSE, ...), x[1:20, ])
  }
  for (kernel in all_kernels()[1:6]) {
    plain <- predictions(x, y, kernel, 0.5)
    expect_close(predictions(x + 1e8, y, kernel, 0.5), plain, 1e-6)
  }
  expect_equal(predictions(x, y + 1000), predictions(x, y) + 1000)
})

test_that("repeated rows, constants and tiny samples fit", {
  set.seed(6)
  x <- random_matrix(5, 2)[rep(1:5, 20), ]
  y <- rnorm(100)
  kernel <- kernel_gaussian(1)
  for (method in c("scrcd", "pcg")) {
    fit <- krr_fit(x, y, kernel, 0.01,
      method = method, scale = FALSE, rank = 50, tol = 1e-10
    )
    expect_close(fitted(fit), dense_krr(x, y, kernel, 0.01), 1e-8)
  }
  for (scale in c(TRUE, FALSE)) {
    expect_equal(
      predict(krr_fit(cbind(x, 0.1), y, scale = scale), cbind(x, 7)),
      fitted(krr_fit(x, y, scale = scale))
    )
  }
  expect_identical(predict(krr_fit(x, rep(0.1, 100)), x + 1), rep(0.1, 100))
  for (n in 1:3) {
    fit <- expect_silent(krr_fit(1:n, y[1:n]))
    expect_equal(fitted(fit), dense_krr(fit$x, y[1:n], fit$kernel, fit$lambda))
  }
})

test_that("zero weights drop rows, and negative ones are an error", {
  set.seed(7)
  frame <- example_frame()
  w <- rep(c(0, 1, 2, 1), 20)
  fit <- krr_fit(y ~ ., frame, weights = w)
  dropped <- krr_fit(y ~ ., frame[w > 0, ], weights = w[w > 0])
  expect_equal(fitted(fit), predict(dropped, frame))
  expect_identical(nobs(fit), 60L)
  expect_fault(krr_fit(y ~ ., frame, weights = w - 1), "`weights`.*negative")
  expect_fault(krr_fit(frame[1:2], frame$y, weights = 1:3), "`weights`")
})

test_that("misspelt and bad arguments are errors", {
  fit <- krr_fit(dist ~ speed, cars)
  expect_fault(krr_fit(dist ~ speed, cars, lamda = 1), "`lamda`")
  expect_fault(krr_fit(cars$speed, cars$dist, lamda = 1), "`lamda`")
  expect_fault(krr_tune(dist ~ speed, cars, lamda = 1), "`lamda`")
  expect_fault(predict(fit, new_data = cars), "`new_data`")
  expect_fault(residuals(fit, tpye = "loo"), "`tpye`")
  expect_fault(predict(fit, type = "prob"), "factor response")
  expect_fault(predict(fit, interval = "c", level = 95), "`level`")
  expect_fault(krr_fit(dist ~ speed, cars, lambda = 1:2), "`lambda`")
  expect_fault(krr_fit(dist ~ speed, cars, scale = NA), "`scale`")
  expect_fault(krr_fit(1:3, 1:4), "`y`", "shape")
  expect_fault(krr_fit(1:3), "`y`")
  expect_fault(krr_fit(c(1, Inf, 3), 1:3), "`x1`.*\\[2\\]", "not_finite")
  expect_fault(krr_fit(1:3, c(1, Inf, 3)), "`y`.*\\[2\\]", "not_finite")
  expect_fault(krr_fit(dist ~ 1, cars), "predictor")
})

test_that("a fit prints, summarises and plots", {
  fit <- krr_fit(dist ~ speed, cars)
  expect_output(print(fit), "50 rows and 1 feature\n.*leave-one-out")
  total <- sum((cars$dist - mean(cars$dist))^2)
  expect_equal(summary(fit)$r.squared, 1 - sum(residuals(fit)^2) / total)
  expect_output(print(summary(fit)), "R-squared")
  titles <- c("Residuals", "Normal Q-Q", "Convergence", "Leave-one-out error")
  expect_true(all(titles %in% drawn_text(plot(fit))))
  expect_identical(intersect(titles, drawn_text(plot(fit, 2))), titles[2])
})

test_that("a fit grows with n p, not n^2", {
  set.seed(8)
  x <- random_matrix(3000, 3)
  fit <- krr_fit(x, x[, 1], lambda = 1)
  expect_lt(length(serialize(fit, NULL)), 5 * length(serialize(x, NULL)))
})

test_that("weights and an offset may come through the dots of a caller", {
  w <- 1:50 / 7
  passing <- function(...) krr_fit(dist ~ speed, cars, lambda = 1, ...)
  expected <- krr_fit(cars["speed"], cars$dist, lambda = 1, weights = w)
  expect_equal(coef(passing(weights = w + 0, offset = 0 * w)), coef(expected))
  inside <- krr_fit(dist ~ speed, cars, weights = with(list(v = w), v))
  expect_equal(weights(inside), w)
  expect_fault(krr_fit(dist ~ speed, cars, weights = absent), "`weights`.*ab")
})

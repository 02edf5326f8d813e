two_scales <- function(x) 2 * sin(x[, 1]) + 0.4 * sin(7 * x[, 2])

test_that("a second scale is found, and its fit is like any other", {
  set.seed(3)
  x <- random_matrix(400, 2)
  frame <- data.frame(x, y = two_scales(x) + rnorm(400, sd = 0.1))
  z <- data.frame(random_matrix(500, 2))
  error <- function(fit) sd(predict(fit, z) - two_scales(z))
  fit <- krr_learn(y ~ ., frame)
  one <- krr_learn(y ~ ., frame, metric = "diagonal")
  expect_lt(error(fit), 0.7 * error(one))
  expect_false(is_sum(one$kernel))

  expect_output(print(fit), "a second scale")
  expect_false(anyNA(summary(fit)$variables$relevance))
  A <- kernel_matrix(fit$x, kernel = fit$kernel) + diag(fit$lambda, 400)
  dense <- frame$y - fit$lambda * solve(A, frame$y - mean(frame$y))
  expect_close(fitted(heaviest(fit)), dense, 1e-4)
  again <- krr_fit(y ~ ., frame, fit$kernel, fit$lambda)
  expect_close(predict(again, z), predict(heaviest(fit), z), 1e-4)
  expect_gt(attr(logLik(fit), "df"), attr(logLik(one), "df"))
})

test_that("a strong trend goes on beyond the data", {
  slopes <- c(2, 1, -1, 1, 0.5, 0)
  truth <- function(x) c(x %*% slopes) + sin(3 * x[, 6])
  runs <- vapply(4:8, function(seed) {
    set.seed(seed)
    x <- random_matrix(200, 6)
    fit <- krr_learn(x, truth(x) + rnorm(200, sd = 0.3))
    z <- cbind(3 * random_matrix(200, 5), runif(200, -1, 1))
    has_trend <- any(grepl("a linear trend", describe_learning(fit)))
    c(has_trend, sd(predict(fit, z) - truth(z)))
  }, double(2))
  expect_identical(median(runs[1, ]), 1)
  expect_lt(median(runs[2, ]), 0.5)
})

test_that("a weak slope has the doubt that least squares gives it", {
  ratios <- vapply(1:4, function(seed) {
    set.seed(seed)
    x <- random_matrix(200, 3)
    y <- sin(2 * x[, 1]) + rnorm(200, sd = 0.3)
    oracle <- lm(y ~ x[, 2:3] + sin(2 * x[, 1]))
    krr_effects(krr_learn(x, y), se = TRUE)$se[2:3] /
      sqrt(diag(vcov(oracle)))[2:3]
  }, double(2))
  expect_gt(min(ratios), 0.85)
  expect_lt(max(ratios), 1.3)
})

test_that("no term is added where it would not pay, or could do harm", {
  set.seed(5)
  x <- random_matrix(150, 2)
  y <- sin(x[, 1]) + rnorm(150, sd = 0.3)
  expect_false(is_sum(krr_learn(x[, 1], y)$kernel))
  tries_line <- function(...) {
    any(grepl("linear", krr_learn(...)$candidates$kernel))
  }
  expect_true(tries_line(x, y))
  expect_false(tries_line(x, y, scale = FALSE))
  expect_false(tries_line(x, y, kernel_matern()))
  expect_false(tries_line(replace(x, 300, 1e4), y))
})

test_that("added terms serve weights, linear terms, counts and classes", {
  set.seed(6)
  frame <- data.frame(random_matrix(200, 3), w = rep(0:3, 50))
  eta <- 1 + sin(2 * frame$X1) + 0.3 * frame$X3
  frame$y <- rpois(200, exp(eta))
  fit <- krr_learn(y ~ X1 + X2, frame,
    weights = w, linear = ~X3, family = poisson()
  )
  expect_true(is_sum(fit$kernel))
  expect_s3_class(fit$selection, "data.frame")
  expect_lt(sd(predict(fit, type = "link") - eta), 0.25)
  x <- random_matrix(200, 8)
  labels <- factor(rowSums(x) + 2 * sin(3 * x[, 1]) > 0)
  expect_gt(mean(predict(krr_learn(x, labels)) == labels), 0.85)
})

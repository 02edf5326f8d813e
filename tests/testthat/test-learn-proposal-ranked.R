# Steps in skewed features, which add up.
stepped_frame <- function(n) {
  x <- matrix(exp(2 * rnorm(10 * n)), n)
  frame <- data.frame(x, f = rowSums(x > 1))
  replace(frame, "y", frame$f + rnorm(n, sd = 0.5))
}

test_that("steps get the L1 term, and its fit is like any other", {
  set.seed(1)
  frame <- stepped_frame(300)
  new <- stepped_frame(500)
  error <- function(fit) sd(predict(fit, new) - new$f)
  fit <- krr_learn(y ~ . - f, frame)
  expect_output(print(fit), "an L1 term")
  one <- krr_learn(y ~ . - f, frame, metric = "diagonal")
  expect_lt(error(fit), 0.9 * error(one))

  A <- kernel_matrix(fit$x, kernel = fit$kernel) + diag(fit$lambda, 300)
  dense <- frame$y - fit$lambda * solve(A, frame$y - mean(frame$y))
  expect_close(fitted(heaviest(fit)), dense, 1e-4)
  again <- krr_fit(y ~ . - f, frame, fit$kernel, fit$lambda)
  expect_close(predict(again, new), predict(heaviest(fit), new), 1e-4)
  expect_identical(fit$estimates$count, recounted_parameters(fit))
  terms <- predict(fit, new, type = "terms")
  expect_equal(rowSums(terms) + attr(terms, "constant"), predict(fit, new),
    ignore_attr = TRUE
  )
})

test_that("the L1 term takes levels, missing values and a family", {
  set.seed(2)
  frame <- stepped_frame(600)
  frame$g <- factor(sample(120, 600, TRUE))
  frame$X1[1:20] <- NA
  new <- frame[-(1:300), ]
  frame <- frame[1:300, ]
  fit <- krr_learn(y ~ . - f, frame,
    family = krr_student(), na.action = na.pass
  )
  expect_output(print(fit), "an L1 term")
  expect_lt(sd(predict(fit, new) - new$f), 0.5 * sd(new$f))
  again <- krr_fit(y ~ . - f, frame, fit$kernel,
    family = krr_student(), na.action = na.pass
  )
  expect_equal(again$selection, fit$selection, tolerance = 1e-3)
  expect_close(predict(again, new), predict(heaviest(fit), new), 1e-3)
})

test_that("a smooth response, a place and a fixed form get no L1 term", {
  set.seed(3)
  x <- random_matrix(200, 5)
  y <- sin(x[, 1] + x[, 2]) + rnorm(200, sd = 0.1)
  tried <- function(...) {
    candidates <- krr_learn(...)$candidates
    candidates$chosen[grepl("l1", candidates$kernel)]
  }
  expect_true(length(tried(x, y)) > 0 && !any(tried(x, y)))
  expect_length(tried(x[, 1:3], y), 0)
  expect_length(tried(x, y, metric = "full"), 0)
  expect_length(tried(x, y, kernel_matern()), 0)
})

# Beyond 1,000 rows the learner takes other losses, blocks and tasks.

test_that("a field in the plane is learned as well as its own kernel fits", {
  skip_on_cran()
  set.seed(1)
  x <- matrix(runif(3600), ncol = 2)
  kernel <- kernel_matern(c(0.1, 0.4), 1.5)
  truth <- process_draw(kernel, x)
  y <- truth + rnorm(1800, sd = 0.2)
  new <- 1:300
  fit <- krr_learn(x[-new, ], y[-new], scale = FALSE)
  oracle <- dense_krr(x[-new, ], y[-new], kernel, 0.04, x[new, ])
  expect_lt(
    sd(predict(fit, x[new, ]) - truth[new]), 1.1 * sd(oracle - truth[new])
  )
  expect_close(sigma(fit), 0.2, 0.1)
  expect_setequal(fit$candidates$loss[-nrow(fit$candidates)],
    c("leave-one-out", "likelihood")
  )
  expect_true("scales" %in% fit$candidates$thinning)
  limits <- predict(fit, x[new, ], interval = "prediction")
  expect_covers(limits, y[new], within = 0.04)
})

test_that("weights, idle and skewed features are learned at that size", {
  set.seed(2)
  x <- cbind(rlnorm(2900, sd = 1.5), random_matrix(2900, 5))
  truth <- sin(2 * log(x[, 1])) + x[, 2] * x[, 3] / 2
  w <- sample(c(1, 9), 2900, replace = TRUE)
  y <- truth + rnorm(2900, sd = 0.3 / sqrt(w))
  new <- 1:400
  fit <- krr_learn(x[-new, ], y[-new], weights = w[-new])
  plain <- suppressMessages(krr_fit(x[-new, ], y[-new], weights = w[-new]))
  error <- function(fit) median(abs(predict(fit, x[new, ]) - truth[new]))
  expect_lt(error(fit), error(plain) / 4)
  expect_lt(max(fit$relevance[4:6]), 0.05 * min(fit$relevance[1:3]))
  expect_close(sigma(fit), 0.3, 0.15)
})

test_that("so are classes and counts", {
  skip_on_cran()
  set.seed(3)
  x <- random_matrix(2000, 4)
  eta <- 2 * sin(2 * x[, 1]) + x[, 2]
  new <- 1:500
  classes <- factor(rbinom(2000, 1, plogis(eta)))
  fit <- krr_learn(x[-new, ], classes[-new])
  found <- predict(fit, x[new, ], "prob")[, 2]
  expect_lt(mean(abs(found - plogis(eta[new]))), 0.06)
  counts <- rpois(2000, exp(eta / 2))
  fit <- krr_learn(x[-new, ], counts[-new], family = poisson())
  expect_lt(median(abs(predict(fit, x[new, ], "link") - eta[new] / 2)), 0.1)
})

two_responses <- function(second, sd) {
  set.seed(1)
  frame <- data.frame(a = runif(300), b = runif(300))
  frame$y1 <- sin(12 * frame$a) + rnorm(300, sd = sd[1])
  frame$y2 <- second(frame) + rnorm(300, sd = sd[2])
  frame
}

test_that("responses of unlike noise are fitted apart, and like ones not", {
  unlike <- two_responses(function(frame) frame$b, c(0.01, 0.5))
  like <- two_responses(function(frame) 50 * cos(12 * frame$a), c(0.2, 10))
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    fit <- suppressMessages(
      verb(cbind(y1, y2) ~ a + b, unlike), "scrcd_message_bandwidth"
    )
    expect_gt(fit$lambda[["y2"]], 100 * fit$lambda[["y1"]])
    expect_close(sigma(fit)[["y2"]], 0.5, 0.1)
    expect_length(verb(cbind(y1, y2) ~ a + b, like)$lambda, 1)
  }
})

test_that("so are responses that need different kernels", {
  frame <- two_responses(function(frame) sin(12 * frame$b), c(0.1, 0.1))
  fit <- krr_learn(cbind(y1, y2) ~ a + b, frame)
  truth <- sin(12 * as.matrix(frame[c("a", "b")]))
  expect_lt(max(sqrt(colMeans((fitted(fit) - truth)^2))), 0.035)
})

test_that("so are those whose groups differ in variance", {
  set.seed(1)
  d <- data.frame(g = gl(40, 5), y2 = rnorm(200))
  d$y1 <- rnorm(40, sd = 3)[d$g] + rnorm(200)
  fit <- krr_fit(cbind(y1, y2) ~ (1 | g), d)
  expect_close(fitted(fit)[, 2], fitted(krr_fit(y2 ~ (1 | g), d)), 1e-6)
})

test_that("a given lambda, and classes, keep one solve", {
  frame <- two_responses(function(frame) frame$b, c(0.01, 0.5))
  fit <- krr_fit(cbind(y1, y2) ~ a + b, frame, kernel_matern(1), 0.1)
  expect_equal(fit$lambda, 0.1)
  expect_length(krr_fit(Species ~ ., iris)$lambda, 1)
})

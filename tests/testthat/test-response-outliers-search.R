test_that("the search for lambda reaches a very far level of a factor", {
  set.seed(1)
  g <- gl(20, 8)
  d <- data.frame(g, y = rnorm(20)[g] + 1e4 * (g == 1) + rnorm(160))
  fit <- krr_fit(y ~ g, d, family = krr_student())
  expect_lt(max(abs(fitted(fit) - ave(d$y, g))), 0.5)
})

test_that("tuning keeps a narrow peak", {
  set.seed(2)
  x <- sort(runif(200))
  curve <- sin(6 * x) + 20 * exp(-((x - x[100]) / 0.012)^2)
  fit <- krr_tune(x, curve + rnorm(200, sd = 0.3),
    bandwidth = c(0.03, 1), lambda = c(0.003, 0.3), family = krr_student()
  )
  expect_lt(max(abs(fitted(fit) - curve)), 1.5)
})

test_that("a narrow peak is learned", {
  set.seed(4)
  x <- sort(runif(200))
  curve <- sin(6 * x) + 20 * exp(-((x - x[100]) / 0.012)^2)
  y <- curve + rnorm(200, sd = 0.3) + 100 * (1:200 %% 40 == 0)
  fit <- krr_learn(x, y, family = krr_student())
  expect_lt(max(abs(fitted(fit) - curve)), 1.5)
})

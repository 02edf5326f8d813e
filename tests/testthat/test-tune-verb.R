test_that("the default search finds fine structure, and ends inside its grid", {
  set.seed(1)
  x <- seq(0, 100, length.out = 250)
  tuned <- expect_silent(krr_tune(x, x * sin(x)))
  between <- x[-1] - 0.2
  expect_close(predict(tuned, between), between * sin(between), 1e-3)
  expect_lte(min(tuned$tuning$bandwidth), diff(tuned$x[1:2]))

  for (y in list(x / 20 + sin(x), x / 20, x^2 / 1000)) {
    tuned <- krr_tune(x, y + rnorm(250, sd = 0.2))
    expect_close(fitted(tuned), y, 0.08)
    expect_false(tuned$kernel$bandwidth %in% range(tuned$tuning$bandwidth))
    expect_false(tuned$lambda %in% range(tuned$tuning$lambda))
  }
})

test_that("a bandwidth that is far too wide gets a message", {
  set.seed(2)
  x <- seq(0, 100, length.out = 400)
  expect_wide <- function(fit) {
    expect_message(fit, "far too wide", class = "scrcd_message_bandwidth")
  }
  expect_wide(krr_fit(x, x * sin(x)))
  expect_wide(krr_fit(x, sin(x) + rnorm(400, sd = 0.4)))
  expect_wide(krr_fit(c(time(co2)), c(co2)))
  expect_wide(krr_fit(x, factor(sin(x) > 0)))

  expect_silent(krr_fit(x, x * sin(x), kernel_gaussian(2)))
  expect_silent(krr_fit(x, sin(x / 20)))
  expect_silent(krr_fit(x, factor(x > 40)))
  expect_no_message(
    suppressMessages(
      krr_fit(rep(x[1:200], 2), rep(rcauchy(200), 2)),
      classes = "scrcd_message_noise"
    )
  )
  expect_silent(krr_fit(stations ~ ., quakes[1:400, ]))
})

test_that("tuning does not depend on the units of several responses", {
  set.seed(3)
  x <- random_matrix(120, 2)
  y <- cbind(sin(2 * x[, 1]) + rnorm(120, sd = 0.05), rnorm(120))
  folds <- rep(1:3, 40)
  plain <- krr_tune(x, y, folds = folds)
  scaled <- krr_tune(x, y * rep(c(1, 1e4), each = 120), folds = folds)
  expect_equal(scaled$tuning[1:3], plain$tuning[1:3])
  expect_equal(fitted(scaled)[, 2], 1e4 * fitted(plain)[, 2])
  expect_equal(fitted(scaled)[, 1], fitted(plain)[, 1])
})

test_that("a lambda too small for a rounded kernel is passed over", {
  set.seed(4)
  markers <- random_matrix(150, 60)
  K <- tcrossprod(markers) / 60
  signal <- drop(markers %*% rnorm(60)) / 8
  y <- signal + rnorm(150, sd = 0.7)
  fit_with <- function(verb, K, y, ...) {
    kernel <- kernel_custom(function(x, z) K[x[, 1], z[, 1], drop = FALSE])
    verb(1:150, y, kernel, scale = FALSE, ...)
  }
  folds <- rep(1:3, 50)
  for (rounded in list(round(K, 6), round(K, 3))) {
    expect_equal(
      fit_with(krr_fit, rounded, y)$lambda, fit_with(krr_fit, K, y)$lambda,
      tolerance = 1e-3
    )
    expect_equal(
      fitted(fit_with(krr_tune, rounded, y, folds = folds)),
      fitted(fit_with(krr_tune, K, y, folds = folds)),
      tolerance = 0.01
    )
    # Without noise, the best lambda is the smallest that serves.
    expect_close(fitted(fit_with(krr_fit, rounded, signal)), signal, 0.1)
    expect_close(fitted(fit_with(krr_tune, rounded, signal)), signal, 0.1)
  }
  small <- solver_control(max_memory = 8e5)
  expect_close(
    coef(fit_with(krr_fit, round(K, 3), y, 0.5, control = small)),
    solve(round(K, 3) + diag(0.5, 150), y - mean(y)), 1e-4
  )
  expect_fault(fit_with(krr_fit, K - 0.5, y), "indefinite", "indefinite")
})

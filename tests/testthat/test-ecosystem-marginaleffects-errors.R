skip_without_marginaleffects()

# Each standard error of marginaleffects over that of krr_effects().
error_ratios <- function(fit) {
  rows <- marginaleffects::avg_slopes(fit)
  effects <- krr_effects(fit, se = TRUE)
  nearest <- vapply(rows$estimate, function(estimate) {
    which.min(abs(effects$average - estimate))
  }, 0L)
  unname(rows$std.error / effects$se[nearest])
}

slope_frame <- function(n) {
  set.seed(1)
  d <- data.frame(a = rnorm(n), b = runif(n), f = gl(2, 1, n), g = gl(6, 1, n))
  d$y <- sin(2 * d$a) + d$b + as.double(d$f) / 3 + rnorm(n, sd = 0.3)
  d$count <- rpois(n, exp(d$y / 2))
  d$class <- cut(d$y, 3, letters[1:3])
  d
}

test_that("predictions have the errors of predict()", {
  d <- slope_frame(60)
  new <- transform(d[c(1:5, 5), ], a = a + c(0.5, 0.5, NA, 9, 0, 0))
  fits <- list(
    krr_fit(y ~ a + f, d), krr_fit(y ~ a + (1 | g), d, linear = ~b),
    krr_fit(count ~ a + offset(b), d, family = poisson()),
    krr_fit(cbind(y, b) ~ a, d, lambda = 0.1),
    krr_fit(class ~ a + b, d, family = krr_multinomial())
  )
  for (fit in fits) {
    type <- if (is.factor(fit$y)) "prob" else "response"
    expected <- c(predict(fit, new, type, se.fit = TRUE)$se.fit)
    found <- marginaleffects::predictions(fit, new, type = "response")$std.error
    expect_close(found[!is.na(found)], expected[!is.na(expected)], 1e-3)
  }
})

test_that("contrasts of predictions have the dense posterior's covariance", {
  d <- slope_frame(40)
  fit <- krr_fit(y ~ a, d, kernel_gaussian(1), 0.1,
    scale = FALSE, intercept = FALSE
  )
  z <- cbind(c(-1, -0.8, 2))
  k <- plain_kernel(fit$kernel, fit$x, z)
  A <- plain_kernel(fit$kernel, fit$x) + diag(0.1, 40)
  V <- fit$signal_sd^2 *
    (plain_kernel(fit$kernel, z) - crossprod(k, solve(A, k)))
  rows <- marginaleffects::predictions(fit, data.frame(a = c(z)))
  expect_close(vcov(rows), V, 1e-6)
  expect_close(
    marginaleffects::hypotheses(rows, "b1 = b2")$std.error,
    sqrt(energy(V, c(1, -1, 0))), 1e-5
  )
})

test_that("average slopes have the errors of krr_effects()", {
  d <- slope_frame(50)
  fits <- list(
    krr_fit(y ~ a + b + f, d), krr_fit(y ~ a + f, d, kernel_laplace()),
    krr_fit(y ~ a + (1 | g), d, kernel_matern(), linear = ~b),
    krr_fit(count ~ a + b, d, family = poisson()),
    krr_fit(class ~ a + b, d, family = krr_multinomial()),
    # Between such close points, this kernel differs by less than its rounding.
    krr_fit(y ~ a + b, d, kernel_gaussian(c(1, 3000)), 1e-8)
  )
  for (fit in fits) expect_lt(max(abs(error_ratios(fit) - 1)), 0.03)
})

test_that("many points take draws, and leave R's random numbers alone", {
  d <- slope_frame(260)
  for (kernel in list(kernel_gaussian(), kernel_laplace())) {
    fit <- krr_fit(y ~ a + b + f, d, kernel)
    before <- .Random.seed
    expect_message(ratios <- error_ratios(fit), class = "scrcd_message_sampled")
    expect_lt(max(abs(ratios - 1)), 0.1)
    expect_identical(.Random.seed, before)
  }
})

test_that("slopes leave out the noise that equal rows share", {
  for (n in c(30, 260)) {
    d <- slope_frame(n)[rep(1:n, 2), ]
    kernel <- kernel_gaussian(1) + 0.1 * new_kernel("equal")
    fit <- krr_fit(y ~ a + b, d, kernel, 0.05)
    ratios <- suppressMessages(error_ratios(fit))
    expect_lt(max(abs(ratios - 1)), 0.1)
  }
})

test_that("too many points get a warning and their estimates", {
  fit <- krr_fit(mpg ~ wt, mtcars)
  new <- data.frame(wt = seq(2, 5, length.out = 200001))
  expect_warning(
    rows <- marginaleffects::avg_predictions(fit, new),
    class = "scrcd_warning_no_errors"
  )
  expect_equal(c(rows$estimate, rows$std.error), c(mean(predict(fit, new)), NA))
})

test_that("inference by simulation draws from the posterior", {
  skip_if_not_installed("mvtnorm")
  set.seed(1)
  slopes <- marginaleffects::avg_slopes(krr_fit(mpg ~ wt, mtcars))
  drawn <- marginaleffects::inferences(slopes, "simulation", R = 400)
  width <- function(rows) rows$conf.high - rows$conf.low
  expect_close(width(drawn), width(slopes), 0.15)
})

test_that("an average's errors are those of predict() and krr_effects()", {
  set.seed(8)
  rows <- uniform_frame(60, 2, sin(5 * V1) + V2, sd = 0.3)
  fit <- krr_learn(y ~ V1 + V2, rows, members = 4)
  found <- marginaleffects::predictions(fit, newdata = rows[1:5, ])
  expected <- predict(fit, rows[1:5, ], se.fit = TRUE)$se.fit
  expect_close(found$std.error, expected, 1e-3)
  slopes <- marginaleffects::avg_slopes(fit, newdata = rows)
  expect_close(slopes$std.error, krr_effects(fit, se = TRUE)$se, 0.05)
})

test_that("a fit from neighbours has the exact fit's slopes and errors", {
  d <- slope_frame(1100)
  fits <- both_fits(krr_fit(y ~ a + b, d, kernel_matern(1), 0.3))
  found <- lapply(fits, function(fit) {
    marginaleffects::avg_slopes(fit, newdata = d[1:40, ])
  })
  errors <- found$exact$std.error
  expect_lt(max(abs(found$near$estimate - found$exact$estimate) / errors), 0.3)
  expect_close(found$near$std.error / errors, c(1, 1), 0.15)
})

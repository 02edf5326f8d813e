skewed_frame <- function(n) {
  d <- data.frame(x = stats::runif(n), u = stats::runif(n))
  d$mean <- exp(3 * d$x)
  transform(d, y = d$mean * stats::rlnorm(n, -0.125, 0.5))
}

test_that("constant normal noise, or a given lambda, gets plain intervals", {
  for (seed in 1:5) {
    set.seed(seed)
    d <- uniform_frame(300, 3, sin(5 * V1) + V2, sd = 0.3)
    fit <- krr_fit(y ~ ., d)
    found <- predict(fit, d[1:5, ], interval = "prediction", se.fit = TRUE)
    half <- qnorm(0.975) * sqrt(found$se.fit^2 + sigma(fit)^2)
    expect_equal(found$fit[, "upr"] - found$fit[, "fit"], half)
  }
  d <- skewed_frame(300)
  band <- function(fit, ...) predict(fit, d, interval = "prediction", ...)
  fits <- list(krr_fit(y ~ x, d, lambda = 1), krr_fit(y ~ x, d, sigma = 3))
  for (fit in fits) {
    expect_identical(band(fit), band(fit, noise = "constant"))
    expect_gt(sd(band(fit, noise = "local") %*% c(0, -1, 1)), 3)
  }
})

test_that("all that describes a new response follows one model of the noise", {
  set.seed(1)
  d <- skewed_frame(600)
  new <- skewed_frame(3000)
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    expect_silent(fit <- verb(y ~ x + u, d))
    seed <- .Random.seed
    band <- predict(fit, new, interval = "prediction")
    expect_identical(.Random.seed, seed)
    for (rows in split(1:3000, cut(new$x, 3))) {
      expect_covers(band[rows, ], new$y[rows], 0.04)
    }
    expect_gt(min(band), 0)
    halves <- predict(fit, new, "quantile", p = c(0.25, 0.75))
    expect_close(mean(new$y > halves[, 1] & new$y < halves[, 2]), 0.5, 0.1)
    inner <- predict(fit, new, interval = "confidence")
    expect_true(all(inner[, 2] >= band[, 2] & inner[, 3] <= band[, 3]))
  }
  expect_gt(shapiro.test(residuals(fit, "quantile"))$p.value, 0.05)
  ends <- data.frame(x = c(0.1, 0.9), u = 0.5)
  draws <- simulate(fit, 4000, 1, ends, noise = TRUE)
  expected <- predict(fit, ends, "quantile", p = c(0.1, 0.5, 0.9))
  expect_close(
    t(apply(draws, 1, quantile, c(0.1, 0.5, 0.9))) / expected, matrix(1, 2, 3),
    0.12
  )
  expect_equal(predict(unserialize(serialize(fit, NULL)), new,
    interval = "prediction"
  ), band, tolerance = 1e-5)
})

test_that("standard errors take on the noise of the rows that they rest on", {
  x <- seq(0, 1, length.out = 400)
  ends <- data.frame(x = c(0.2, 0.8))
  noise <- ifelse(x < 0.5, 0.3, 1.5)
  runs <- vapply(1:20, function(seed) {
    set.seed(seed)
    d <- data.frame(x, y = 2 * sin(6 * x) + rnorm(400, sd = noise))
    fit <- krr_fit(y ~ x, d)
    found <- predict(fit, ends, se.fit = TRUE)
    slopes <- lapply(1:2, function(k) {
      krr_effects(fit, ends[k, , drop = FALSE], se = TRUE)$se
    })
    c(found$fit - 2 * sin(6 * ends$x), found$se.fit, unlist(slopes))
  }, double(6))
  ratios <- rowMeans(runs[3:4, ]) / sqrt(rowMeans(runs[1:2, ]^2))
  expect_true(all(ratios > 0.75 & ratios < 1.8))
  expect_gt(min(runs[4, ] / runs[3, ]), 1.6)
  expect_gt(median(runs[6, ] / runs[5, ]), 1.5)
})

test_that("the noise follows a variable that the mean ignores", {
  set.seed(3)
  d <- data.frame(x = runif(1200), u = runif(1200), lab = gl(4, 1, 1200))
  d$idle <- random_matrix(1200, 20)
  new <- d[601:1200, ]
  by_label <- c(1, 0.2, 1, 0.5)[d$lab]
  check <- function(sd, formula, bandwidth, ...) {
    d$y <- sin(6 * d$x) + rnorm(1200, sd = sd)
    fit <- krr_fit(formula, d[1:600, ], kernel_gaussian(bandwidth), ...)
    band <- predict(fit, new, interval = "prediction")
    ratios <- (band[, "upr"] - band[, "fit"]) / (1.96 * sd[601:1200])
    expect_lt(mean(abs(log(ratios))), 0.25)
    expect_covers(band, d$y[601:1200], 0.035)
  }
  check(by_label, y ~ x + lab, c(1, rep(1e3, 4)))
  check(by_label, y ~ x, 1, linear = ~lab)
  check(exp(-2 * d$u), y ~ x + u + idle, c(1, rep(1e3, 21)))
  check(exp(-2 * d$u) * by_label, y ~ x, 1, linear = ~ u + lab)
})

test_that("a flat fit does not read a row's residual from the others' mean", {
  set.seed(4)
  x <- runif(300)
  fit <- krr_fit(x, rnorm(300), lambda = 1e6)
  band <- predict(fit, x, interval = "prediction", noise = "local")
  expect_covers(band, rnorm(300), 0.04)
})

test_that("a new group keeps its variance, and each response its own noise", {
  set.seed(5)
  d <- transform(skewed_frame(600), g = gl(30, 20))
  d$y <- d$y + rnorm(30, sd = 20)[d$g]
  fit <- krr_fit(y ~ x + (1 | g), d)
  errors <- sapply(c("auto", "constant"), function(noise) {
    predict(fit, data.frame(x = c(0.1, 0.9), g = "new"),
      se.fit = TRUE, noise = noise, allow.new.levels = TRUE
    )$se.fit
  })
  expect_close(errors[, 1], errors[, 2], 0.02)

  d <- skewed_frame(400)
  d$other <- d$mean + rnorm(400, sd = 4)
  fit <- suppressMessages(krr_fit(cbind(y, other) ~ x, d))
  new <- data.frame(x = c(0.1, NA, 0.9))
  found <- predict(fit, new, "quantile", p = c(0.1, 0.9))
  widths <- found[, 2, ] - found[, 1, ]
  expect_identical(is.na(widths[, "y"]), c(FALSE, TRUE, FALSE))
  expect_gt(widths[3, "y"] / widths[1, "y"], 5)
  expect_close(widths[3, "other"], widths[1, "other"], 0.05)
})

test_that("a long tail keeps its length where the rest of the noise shrinks", {
  set.seed(6)
  x <- runif(6000)
  y <- rnorm(6000, 10 * x, 0.05 + x) + 8 * rexp(6000) * (runif(6000) < 0.1)
  old <- 1:2000
  fit <- suppressMessages(krr_fit(x[old], y[old], kernel_gaussian(3)))
  limits <- predict(fit, x[-old], "quantile", p = c(0.025, 0.5, 0.975))
  for (rows in split(1:4000, cut(x[-old], 4))) {
    below <- colMeans(y[-old][rows] < limits[rows, ])
    expect_lt(max(abs(below - c(0.025, 0.5, 0.975)) / c(1, 3, 1)), 0.03)
  }
  expect_close(predict(fit, x[2001], "cdf", q = limits[1, 3]), 0.975, 1e-6)
  scores <- residuals(fit, "quantile")
  expect_lt(max(abs(tapply(scores, cut(x[old], 4), sd) - 1)), 0.15)
})

test_that("in a level, a row's residual is not read from the others' mean", {
  set.seed(7)
  for (levels in c(2, 7)) {
    d <- data.frame(f = gl(levels, 1, 5000), u = runif(5000))
    d$y <- rgamma(5000, 4) * as.integer(d$f)
    kernel <- kernel_gaussian(c(rep(1, levels), 1e6))
    fit <- suppressMessages(krr_fit(y ~ f + u, d[1:2000, ], kernel))
    new <- d[-(1:2000), ]
    band <- predict(fit, new, interval = "prediction", level = 0.8)
    inside <- new$y > band[, "lwr"] & new$y < band[, "upr"]
    expect_lt(max(abs(tapply(inside, new$f, mean) - 0.8)), 0.08)
  }
})

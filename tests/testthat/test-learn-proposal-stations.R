# A field that forgets its past, a level for each station, and noise.
stations_by_days <- function(stations, days) {
  place <- data.frame(e = runif(stations, 0, 500), n = runif(stations, 0, 500))
  root <- chol(exp(-as.matrix(dist(place)) / 150))
  changes <- matrix(rnorm(stations * days), days) %*% root * sqrt(0.51)
  field <- apply(changes, 2, stats::filter, 0.7, "recursive")
  d <- data.frame(place[rep(1:stations, each = days), ], day = 1:days)
  d$y <- c(field) + rep(rnorm(stations, sd = 0.6), each = days) +
    rnorm(nrow(d), sd = 0.3)
  d
}

test_that("stations by days get a product and levels, which fill a lost day", {
  skip_on_cran()
  set.seed(1)
  d <- stations_by_days(30, 50)
  is_lost <- d$day %% 10 == 5
  fit <- krr_learn(y ~ ., d[!is_lost, ])
  expect_match(format(fit$kernel), "on e, n.*on day.*station")
  expect_close(sigma(fit), 0.3, 0.25)
  error <- function(found) sqrt(mean((found - d$y[is_lost])^2))
  between <- (d$y[which(is_lost) - 1] + d$y[which(is_lost) + 1]) / 2
  expect_lt(error(predict(fit, d[is_lost, ])), error(between))

  # A new station has no level, and so a wider interval; and no effect jumps.
  new <- transform(d[c(3, 3), ], e = e + c(0, 1e-6))
  errors <- predict(fit, new, se.fit = TRUE)$se.fit
  expect_gt(errors[2], 1.5 * errors[1])
  expect_lt(max(abs(krr_effects(fit, d[1:20 * 70, ])$pointwise[, 1:2])), 0.1)
  expect_output(print(summary(fit)), "station")
  withr::with_pdf(NULL, expect_silent(plot(fit, which = "terms")))
})

test_that("stations are found beside other features, if there are any", {
  set.seed(2)
  d <- stations_by_days(12, 30)
  found <- function(d) {
    fit <- krr_fit(y ~ ., d, kernel_matern(1), 1)
    fit$variables <- fit$data
    station_layout(fit, new_observations(fit), feature_layout(fit$blueprint))
  }
  expected <- list(place = c("e", "n"), time = "day")
  expect_identical(found(d[sample(360), ]), expected)
  others <- transform(d, rain = runif(360), week = day %/% 7)
  expect_identical(found(others), expected)
  expect_identical(found(transform(d, day = Sys.Date() + day)), expected)
  expect_null(found(transform(d, e = runif(360), n = runif(360))))
  expect_null(found(transform(d, day = 1:360)))
})

test_that("a season is found and carried forward, with honest intervals", {
  series <- data.frame(t = c(time(AirPassengers)), y = log(c(AirPassengers)))
  new <- 121:144
  set.seed(1)
  fit <- krr_learn(y ~ t, series[-new, ])
  found <- krr_components(fit)
  expect_close(found$estimate[found$parameter == "period"], 1, 0.005)
  limits <- predict(fit, series[new, ], interval = "prediction")
  # Last year's values, plus last year's growth.
  growth <- mean(diff(series$y[97:120], 12))
  naive <- series$y[109:120] + growth * rep(1:2, each = 12)
  expect_lt(sd(limits[, 1] - series$y[new]), 1.5 * sd(naive - series$y[new]))
  expect_lt(sqrt(mean((limits[, 1] - series$y[new])^2)), 0.1)
  expect_covers(limits, series$y[new], within = 0.12)
  again <- krr_fit(y ~ t, series[-new, ], fit$kernel, fit$lambda)
  expect_close(predict(again, series[new, ]), limits[, 1], 1e-5)
})

test_that("a date beside other features has its week, across gaps", {
  set.seed(2)
  days <- sort(sample(250, 180))
  frame <- data.frame(day = as.Date("2021-01-01") + days, x = runif(180))
  truth <- c(0, 0, 0, 0, 0.5, 2, 2)[days %% 7 + 1] + sin(4 * frame$x)
  frame$y <- truth + rnorm(180, sd = 0.2)
  new <- 151:180
  fit <- krr_learn(y ~ day + x, frame[-new, ])
  found <- krr_components(fit)
  expect_identical(found$estimate[found$parameter == "period"], 7)
  expect_lt(sd(predict(fit, frame[new, ]) - truth[new]), 0.12)
})

test_that("without a season, or with a kernel given, no series is fitted", {
  set.seed(3)
  nile <- krr_learn(c(time(Nile)), c(Nile))
  expect_false(is_reml_fit(nile))
  given <- krr_learn(c(time(ldeaths)), c(ldeaths), kernel_matern())
  expect_false(is_sum(given$kernel))
})

test_that("krr_fit() finds a period that is left open", {
  fit <- krr_fit(c(time(nottem)), c(nottem), kernel_periodic())
  expect_close(fit$kernel$factors[[1]]$period, 1, 0.002)
  expect_fault(krr_fit(mpg ~ wt + hp, mtcars, kernel_periodic()), "one number")
})

test_that("counts get their season too", {
  set.seed(4)
  frame <- data.frame(t = 1:160)
  eta <- 2 + sin(2 * pi * frame$t / 12) + frame$t / 200
  frame$y <- rpois(160, exp(eta))
  fit <- krr_learn(y ~ t, frame[1:130, ], family = poisson())
  expect_lt(max(abs(predict(fit, frame, "link") - eta)[131:160]), 0.35)
})

test_that("a forecast keeps the local clock into summer time", {
  set.seed(5)
  t <- as.POSIXct("2023-03-20", "Europe/Berlin") + 3600 * (0:215)
  truth <- 5 * (as.POSIXlt(t)$hour %in% 8:16)
  frame <- data.frame(t, y = truth + rnorm(216, sd = 0.3))
  new <- 145:216
  for (kernel in list(NULL, kernel_periodic())) {
    fit <- krr_learn(y ~ t, frame[-new, ], kernel)
    expect_lt(sd(predict(fit, frame[new, ]) - truth[new]), 0.2)
  }
})

test_that("a forecast keeps the last day of each month", {
  set.seed(6)
  day <- as.Date("2022-06-01") + 0:339
  truth <- 4 * (format(day + 1, "%d") == "01")
  frame <- data.frame(day, y = truth + rnorm(340, sd = 0.3))
  new <- 221:340
  fit <- krr_learn(y ~ day, frame[-new, ])
  expect_lt(max(abs(predict(fit, frame[new, ]) - truth[new])), 0.6)
})

test_that("a missing time, a difftime or a covariate hides no season", {
  set.seed(7)
  frame <- data.frame(t = 1:120, x = runif(120))
  truth <- 2 * sin(2 * pi * frame$t / 12)
  frame$y <- truth + rnorm(120, sd = 0.2)
  frame$gappy <- replace(frame$t, c(20, 70), NA)
  frame$lapse <- as.difftime(frame$t, units = "hours")
  new <- 97:120
  for (formula in c(y ~ gappy, y ~ lapse, y ~ x + t)) {
    fit <- krr_learn(formula, frame[sample(96), ], na.action = na.pass)
    expect_lt(sd(predict(fit, frame[new, ]) - truth[new]), 0.2)
  }
})

test_that("seasons that there is no time to learn are not dropped in silence", {
  warnings <- capture_warnings(krr_learn(
    c(time(nottem)), c(nottem),
    control = solver_control(max_seconds = 1e-9)
  ))
  expect_match(warnings, "cut the learning short", all = FALSE)
})

weekly_rows <- function(n) {
  days <- sort(rep_len(1:250, n))
  frame <- data.frame(day = as.Date("2021-01-01") + days, x = runif(n))
  frame$mean <- c(0, 0, 0, 0, 0.5, 2, 2)[days %% 7 + 1] + sin(4 * frame$x)
  frame$y <- frame$mean + rnorm(n, sd = 0.3)
  split(frame, ifelse(days > 210, "future", "past"))
}

test_that("a bar term leaves the search for seasons on", {
  set.seed(1)
  rows <- weekly_rows(300)
  effects <- rnorm(40, sd = 0.7)
  past <- transform(rows$past, id = factor(rep_len(sample(40), length(y))))
  past$y <- past$y + effects[past$id]
  fit <- krr_learn(y ~ day + x + (1 | id), past)
  forecast <- predict(fit, cbind(rows$future, id = "1"))
  expect_lt(sd(forecast - rows$future$mean), 0.12)
  found <- utils::tail(krr_components(fit), 2)
  expect_identical(found$term, c("(1 | id)", "noise"))
  expect_lt(max(abs(found$estimate / c(var(effects), 0.09) - 1)), 0.25)
  again <- krr_fit(y ~ day + x + (1 | id), past, fit$kernel, fit$lambda)
  expect_close(fitted(again), fitted(fit), 1e-5)
})

test_that("the second coding leaves the search for seasons on", {
  is_chosen <- vapply(1:2, function(seed) {
    set.seed(seed)
    rows <- weekly_rows(300)
    rows$past$x[c(5, 50, 90)] <- 1e4
    fit <- krr_learn(y ~ day + x, rows$past)
    expect_lt(sd(predict(fit, rows$future) - rows$future$mean), 0.12)
    again <- krr_fit(y ~ day + x, rows$past, fit$kernel, fit$lambda)
    expect_close(fitted(again), fitted(fit), 1e-5)
    is_recoded(fit$blueprint)
  }, NA)
  expect_true(any(is_chosen))
})

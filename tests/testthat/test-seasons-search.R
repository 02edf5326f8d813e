wave <- function(time, period) sin(2 * pi * time / period)

test_that("R's seasonal series give their year, however time is counted", {
  for (y in list(co2, log(AirPassengers), nottem, UKgas, USAccDeaths)) {
    by <- paste(12 / frequency(y), "months")
    dates <- seq(as.Date("1960-01-01"), by = by, length.out = length(y))
    expect_equal(find_periods(time(y), y)$period[1], 1)
    expect_equal(find_periods(seq_along(y), y)$period[1], frequency(y))
    found <- find_periods(as.double(dates), y, unit = "days")
    expect_identical(found$period[1], 365.2425)
    expect_true(found$is_calendar[1])
  }
})

test_that("missing rows, their order and the origin of time do not matter", {
  set.seed(1)
  rows <- sample(length(co2), 0.7 * length(co2))
  expect_equal(find_periods(rows - 234.5, co2[rows])$period[1], 12)
  expect_equal(find_periods(1.7e9 + 60 * rows, co2[rows])$period[1], 720)
})

test_that("noise seldom passes for a season, however red", {
  set.seed(2)
  alarms <- replicate(15, {
    e <- rnorm(150)
    noises <- list(e, stats::filter(e, 0.7, "recursive"), cumsum(e))
    vapply(noises, function(y) nrow(find_periods(1:150, y)) > 0, logical(1))
  })
  expect_lte(sum(alarms), 4)
  found <- find_periods(time(Nile), Nile)
  expect_identical(nrow(found), 0L)
  expect_gte(find_periods(time(Nile), Nile, is_needed = TRUE)$period, 2)
})

test_that("nothing is said of constants, lines or too few times", {
  for (found in list(
    find_periods(1:20, rep(3, 20), is_needed = TRUE),
    find_periods(1:20, 1:20, is_needed = TRUE),
    find_periods(rep(1:4, 5), sin(1:20), is_needed = TRUE)
  )) {
    expect_identical(nrow(found), 0L)
  }
})

test_that("the fundamental is preferred to stronger harmonics", {
  set.seed(3)
  for (period in c(12, 200)) {
    y <- wave(1:600, period) + 3 * wave(1:600, period / 2) + rnorm(600)
    found <- find_periods(1:600, y, is_needed = TRUE)
    expect_equal(found$period[1], period, tolerance = 0.02)
  }
  expect_equal(find_periods(1:300, 1:300 %% 30 == 0)$period[1], 30)
})

test_that("a day, a week and a year are each found", {
  set.seed(4)
  hours <- 1:27000
  y <- 3 * wave(hours, 24) + (hours %/% 24 %% 7 > 4) +
    4 * wave(hours, 8765.82) + rnorm(27000)
  found <- find_periods(1.7e9 + 3600 * hours, y, unit = "secs")
  expect_equal(sort(found$period), 86400 * c(1, 7, 365.2425))
  expect_false(is.unsorted(-found$evidence))
  expect_identical(nrow(find_periods(hours, y, most = 1)), 1L)
})

test_that("the phase does not drift, on a grid or off it", {
  set.seed(5)
  for (time in list(1:2000, runif(2000, 0, 2000))) {
    y <- wave(time, 7.02) + 20 * plogis(time / 100 - 8) + rnorm(2000)
    found <- find_periods(time, y, unit = "days")
    expect_lt(abs(2000 / found$period[1] - 2000 / 7.02), 0.1)
    expect_false(found$is_calendar[1])
  }
})

test_that("weekends without data do not turn a year into its alias", {
  set.seed(6)
  days <- which(1:1500 %% 7 < 5)
  y <- wave(days, 365.2425) + rnorm(length(days))
  expect_equal(find_periods(days, y, unit = "days")$period[1], 365.2425)
})

test_that("outliers, growth and rows of little weight hide no season", {
  set.seed(7)
  y <- wave(1:240, 12) + rnorm(240, sd = 0.5)
  best <- function(...) find_periods(...)$period[1]
  expect_equal(best(1:240, replace(y, c(30, 101, 177), 200)), 12)
  expect_equal(best(1:240, (5 + y) * exp(1:240 / 50)), 12)
  both <- c(y, wave(1:240, 17))
  expect_equal(best(rep(1:240, 2), both, rep(c(1, 1e-3), each = 240)), 12)
  expect_equal(best(rep(1:240, 2), both, rep(c(1e-3, 1), each = 240)), 17)
})

days_from <- function(count) as.Date("2005-03-09") + seq_len(count)

daily_periods <- function(days, y) {
  found <- find_periods(as.double(days), y, unit = "days", zone = "UTC")
  found[order(found$period), ]
}

test_that("a sharp or a swelling season leaves no others behind", {
  set.seed(8)
  days <- days_from(2500)
  date <- as.POSIXlt(days)
  week <- date$wday %in% c(0, 6)
  year <- wave(as.double(days), 365.2425)
  for (y in list(
    week + year + 8 * (format(days, "%m%d") %in% 1224:1226) + rnorm(2500) / 3,
    week + date$yday / 50 + rnorm(2500) / 5,
    week + rnorm(12, sd = 2)[date$mon + 1] + rnorm(2500) / 3,
    rpois(2500, exp(3 + week + year))
  )) {
    expect_equal(daily_periods(days, y)$period, c(7, 365.2425))
  }
  y <- rnorm(7)[date$wday + 1] + 3 * (date$mday == 9) + rnorm(2500) / 20
  expect_equal(daily_periods(days, y)$period, c(7, 365.2425 / 12))
  expect_equal(find_periods(time(UKgas)[1:91], UKgas[1:91])$period, 1)
  square <- 1:5000 %% 144 < 54
  expect_equal(find_periods(1:5000, square + rnorm(5000) / 25)$period, 144)
})

test_that("the days of a month are told from a year and from thirty days", {
  set.seed(9)
  days <- days_from(1500)
  noise <- rnorm(1500, sd = 0.5)
  year <- 3 * wave(as.double(days), 365.2425)
  is_last <- function(count) as.POSIXlt(days + count)$mday <= count
  found <- daily_periods(days, 2 * is_last(1) + year + noise)
  expect_equal(found$calendar, I(lapply(c(1, 12), month_calendar)))
  for (case in list(
    list(is_last(3), month_calendar(1, 3)),
    list(format(days, "%d") == "30", month_calendar(1, 0)),
    list(is_last(1) & as.POSIXlt(days)$mon %% 3 == 2, month_calendar(3))
  )) {
    found <- daily_periods(days, 4 * case[[1]] + noise)
    expect_equal(found$calendar, I(case[2]))
  }
  expect_equal(daily_periods(days, 3 * (1:1500 %% 30 == 0) + noise)$period, 30)
})

test_that("a day follows the local clock unless the data follow the sun", {
  set.seed(10)
  for (zone in c("America/New_York", "Australia/Sydney")) {
    t <- as.POSIXct("2023-03-01", zone) + 3600 * (1:1000)
    calendar <- function(hours) {
      y <- wave(hours, 24) + rnorm(1000, sd = 0.3)
      found <- find_periods(as.double(t), y, unit = "secs", zone = zone)
      expect_equal(found$period, 86400)
      found$calendar[[1]]
    }
    expect_identical(calendar(as.POSIXlt(t)$hour), clock_calendar(86400))
    expect_null(calendar(1:1000))
  }
})

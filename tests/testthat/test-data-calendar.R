# With a narrow bandwidth, only times of one phase are alike.
same_phase <- function(t, period, bandwidth, z = t) {
  kernel <- kernel_periodic(period, bandwidth)
  kernel_matrix(data.frame(t), data.frame(t = z), kernel) > 0.999
}

are_equal <- function(labels) outer(labels, labels, "==")

# As lubridate makes them, but for their S4 bit.
new_period <- function(year = 0, month = 0, day = 0, hour = 0) {
  structure(0,
    year = year, month = month, day = day, hour = hour, minute = 0,
    class = "Period"
  )
}

office <- function(zone, count = 384) {
  t <- seq(as.POSIXct("2023-03-14", zone), by = "hour", length.out = count)
  data.frame(t, truth = 5 * (as.POSIXlt(t)$hour %in% 8:16))
}

test_that("days and weeks follow the local clock of any zone", {
  for (zone in c("Europe/Berlin", "America/Havana", "Australia/Lord_Howe")) {
    t <- as.POSIXct("2023-03-08", zone) + 5 * 1800 * (0:280)
    day <- are_equal(format(t, "%H:%M"))
    expect_identical(same_phase(t, "day", 60), day)
    expect_identical(same_phase(t, "day", 60, .POSIXct(t, "Asia/Tokyo")), day)
    expect_identical(same_phase(t, "week", 60), are_equal(format(t, "%u %R")))
    expect_identical(
      same_phase(t, as.difftime(1, units = "days"), 60),
      are_equal(as.double(t) %% 86400)
    )
  }
})

test_that("months match their numbered days, and their last ones", {
  t <- as.Date("1899-11-01") + c(0:250, 1500:1650)
  day <- ifelse(format(t + 1, "%d") == "01", "last", format(t, "%d"))
  month <- as.POSIXlt(t)$mon
  expect_identical(same_phase(t, "month", 0.1), are_equal(day))
  expect_identical(
    same_phase(t, "quarter", 0.1), are_equal(paste(month %% 3, day))
  )
  expect_identical(same_phase(t, "year", 0.1), are_equal(paste(month, day)))
  expect_identical(same_phase(t, "2 weeks", 0.1), are_equal(unclass(t) %% 14))
})

test_that("scaling does not move a midnight into the day before", {
  t <- seq(as.POSIXct("2021-01-01", "Europe/Berlin"), by = "DSTday", len = 400)
  day <- format(t, "%d")
  day[format(t + 30 * 3600, "%d") == "01"] <- "last"
  frame <- data.frame(t, y = sin(seq_along(t)))
  fit <- krr_fit(y ~ t, frame, kernel_periodic("month", 600), lambda = 1e-6)
  expect_close(unname(fitted(fit)), ave(frame$y, day), 1e-4)
})

test_that("a Period is a calendar length, and other lengths are refused", {
  week <- new_period(day = 7)
  expect_identical(kernel_periodic(week), kernel_periodic("week"))
  lapse <- as.difftime(0:20, units = "days")
  expect_identical(same_phase(lapse, week, 0.1), are_equal(0:20 %% 7))
  expect_identical(
    kernel_periodic(new_period(1, 6)), kernel_periodic("6 quarters")
  )
  expect_match(format(kernel_periodic("14 days")), "period 2 weeks")
  for (period in list(
    "fortnight", "0 days", "-1 day", c("day", "week"), NA_character_,
    character(), new_period(month = 1, day = 1), new_period(day = c(1, 7))
  )) {
    expect_fault(kernel_periodic(period), "one positive length")
  }
  expect_fault(krr_fit(1:9, sin(1:9), kernel_periodic("day")), "date or time")
})

test_that("a fit on the local clock is the dense one, also with added rows", {
  set.seed(1)
  frame <- office("Europe/Berlin")
  frame$y <- frame$truth + rnorm(384)
  hour <- as.POSIXlt(frame$t)$hour
  K <- exp(-(24 * sinpi(outer(hour, hour, "-") / 24) / pi)^2 / 2)
  dense <- function(rows) {
    y <- frame$y[rows]
    system <- K[rows, rows] + diag(length(y))
    mean(y) + c(K[, rows] %*% solve(system, y - mean(y)))
  }
  fit <- krr_fit(y ~ t, frame[1:200, ], kernel_periodic("day", 3600), 1)
  expect_close(unname(predict(fit, frame)), dense(1:200), 1e-4)
  expect_output(print(fit$kernel), "1 day in Europe/Berlin")
  found <- krr_components(fit)
  expect_identical(found$estimate[found$parameter == "period"], 86400)
  added <- krr_add(fit, frame[201:330, ])
  expect_close(unname(predict(added, frame)), dense(1:330), 1e-2)
})

test_that("a fit keeps the zone of the session that made it", {
  before <- Sys.getenv("TZ", NA)
  on.exit(if (is.na(before)) Sys.unsetenv("TZ") else Sys.setenv(TZ = before))
  Sys.setenv(TZ = "Europe/Berlin")
  frame <- office("")
  fit <- krr_fit(truth ~ t, frame[1:96, ], kernel_periodic("day", 600), 1e-6)
  Sys.setenv(TZ = "Asia/Tokyo")
  expect_close(unname(predict(fit, frame)), frame$truth, 1e-4)
})

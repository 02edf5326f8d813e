test_that("a class that is not known is refused by name, in every place", {
  odd <- structure(seq(1, 2, length.out = 50), class = c("bearing", "numeric"))
  d <- cars
  d$odd <- odd
  fit <- krr_fit(dist ~ speed, cars)
  new <- cars
  new$speed <- odd
  calls <- alist(
    krr_fit(dist ~ odd, d), krr_learn(dist ~ ., d), krr_tune(odd ~ speed, d),
    krr_fit(dist ~ log(odd), d), krr_fit(dist ~ speed, d, linear = ~odd),
    krr_fit(dist ~ speed, d, weights = odd), krr_fit(d[-2], d$dist),
    krr_fit(dist ~ speed, d, offset = odd), krr_fit(odd, d$dist),
    krr_fit(dist ~ speed, d, kernel_matern(on = ~odd)), krr_fit(d[1], odd),
    krr_fit(d[1], d[2:3]), krr_fit(d[1], d$dist, weights = odd),
    krr_fit(`dim<-`(odd, c(50, 1)), d$dist), predict(fit, new),
    krr_add(fit, cars, odd), kernel_matern(odd), kernel_periodic(odd),
    solver_control(max_seconds = odd)
  )
  for (call in calls) expect_fault(eval(call), "class \"bearing\"")
  expect_equal(fitted(krr_fit(dist ~ . - odd, d)), fitted(fit))
  expect_identical(nobs(krr_fit(dist ~ as.numeric(odd), d)), 50L)
})

test_that("classes that only label or index their numbers pass", {
  expected <- fitted(krr_fit(dist ~ speed, cars))
  speed <- cars$speed
  labelled <- structure(speed, class = c("labelled", "numeric"), label = "mph")
  for (x in list(I(speed), ts(speed), as.table(speed), labelled)) {
    expect_equal(fitted(krr_fit(cars$dist ~ x)), expected)
  }
})

test_that("lubridate's lengths of time are read in their units", {
  withr::local_timezone("UTC")
  skip_if_not_installed("lubridate")
  d <- data.frame(date = as.Date("2024-01-01") + 0:49, y = cars$dist)
  fit_with <- function(kernel) fitted(krr_fit(y ~ date, d, kernel, lambda = 1))
  for (week in list(lubridate::weeks(1), lubridate::dweeks(1))) {
    for (kernel in list(kernel_matern, kernel_periodic)) {
      expect_equal(
        fit_with(kernel(week, on = ~date)), fit_with(kernel(7, on = ~date))
      )
    }
    expect_equal(
      fit_with(kernel_gaussian(week)), fit_with(kernel_gaussian(7 / sd(0:49)))
    )
    expect_identical(solver_control(max_seconds = week)$max_seconds, 604800)
  }
  d$age <- lubridate::dminutes(1:50)
  fit <- krr_fit(y ~ age, d)
  hours <- data.frame(age = as.difftime(1:50 / 60, units = "hours"))
  expect_equal(predict(fit, hours), fitted(krr_fit(1:50, d$y)))
  expect_equal(predict(fit, d), fitted(fit))
})

test_that("months and quarters are the dates of their first days", {
  first <- seq(as.Date("2001-01-01"), by = "3 months", length.out = 50)
  d <- data.frame(y = cars$dist, t = first)
  expected <- krr_fit(y ~ t, d)
  forms <- list(
    structure(2001 + 0:49 / 4, class = "yearmon"),
    structure(2001 + 0:49 / 4, class = "yearqtr"),
    structure(as.double(first), class = c("yearmonth", "vctrs_vctr"))
  )
  for (form in forms) {
    d <- list2DF(list(y = cars$dist, t = form))
    fit <- krr_fit(y ~ t, d)
    expect_equal(predict(fit, d), fitted(expected))
    expect_equal(predict(expected, d), fitted(expected))
    expect_equal(krr_effects(fit)$average, krr_effects(expected)$average)
    expect_equal(fitted(krr_fit(form, d$y)), fitted(expected))
  }
})

test_that("declared missing codes are missing inside calls too", {
  codes <- replace(cars$speed, 1:3, c(99, 997, 998))
  x <- structure(codes,
    na_values = 99, na_range = c(990, 999),
    class = c("haven_labelled_spss", "haven_labelled", "double")
  )
  d <- list2DF(list(x = x, dist = cars$dist))
  clean <- transform(cars, x = speed)[-(1:3), ]
  calls <- alist(
    krr_fit(dist ~ log(x), d), krr_fit(log(x) ~ dist, d),
    krr_fit(dist ~ I(dist %/% 9), d, weights = sqrt(x))
  )
  for (call in calls) {
    expected <- eval(call, list(d = clean))
    expect_equal(fitted(eval(call)), fitted(expected))
  }
  found <- predict(eval(calls[[1]]), d)
  expect_identical(which(is.na(found)), 1:3)
})

test_that("added lengths of time take the units of the fit's response", {
  hours <- sin(1:40 / 10) + 2
  frame <- data.frame(x = 1:40, y = as.difftime(hours, units = "hours"))
  fit <- krr_fit(y ~ x, frame[1:30, ], kernel_matern(0.5), 0.01)
  units(frame$y) <- "mins"
  expect_equal(unname(krr_add(fit, frame[31:40, ])$y), hours)
})

test_that("kernel_matrix() reads a month as its first day", {
  kernel <- kernel_periodic(365.25, on = "t") + kernel_matern(40, on = "t")
  months <- data.frame(t = 1:3)
  months$t <- structure(2000 + 0:2 / 12, class = "yearmon")
  days <- data.frame(t = as.Date(c("2000-01-01", "2000-02-01", "2000-03-01")))
  expect_equal(
    kernel_matrix(months, kernel = kernel), kernel_matrix(days, kernel = kernel)
  )
})

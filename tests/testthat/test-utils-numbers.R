test_that("integer64 data mean their values", {
  skip_if_not_installed("bit64")
  big <- bit64::as.integer64
  frame <- data.frame(speed = cars$speed - 10, dist = cars$dist, w = 1:50)
  frame$speed[3] <- NA
  classed <- as.data.frame(lapply(frame, big))
  formulas <- c(dist ~ speed, dist ~ I(0.5 * speed), cbind(dist, w) ~ speed)
  for (formula in formulas) {
    plain <- krr_fit(formula, frame, weights = w)
    fit <- krr_fit(formula, classed, weights = w)
    expect_equal(predict(fit, classed), predict(plain, frame))
    expect_equal(krr_effects(fit)$average, krr_effects(plain)$average)
  }
  expect_equal(
    fitted(krr_fit(classed$speed, classed[2:3], weights = classed$w)),
    fitted(krr_fit(frame$speed, frame[2:3], weights = frame$w))
  )
  x <- structure(big(c(trees$Height, -1:-31)), dim = c(31, 2))
  numbers <- cbind(trees$Height, -1:-31)
  expect_equal(kernel_matrix(x), kernel_matrix(numbers))
  expect_equal(fitted(krr_fit(x, 1:31)), fitted(krr_fit(numbers, 1:31)))
})

test_that("an integer64 is read rightly where bit64 is not loaded", {
  skip_if_not_installed("bit64")
  skip_if_not_installed("callr")
  file <- withr::local_tempfile()
  saveRDS(transform(cars, dist = bit64::as.integer64(dist)), file)
  fit <- function(file) fitted(scrcd::krr_fit(dist ~ speed, readRDS(file)))
  expect_equal(callr::r(fit, list(file)), fitted(krr_fit(dist ~ speed, cars)))
})

test_that("new data are converted to the units of the training data", {
  skip_if_not_installed("units")
  set <- function(x, unit) units::set_units(x, unit, mode = "standard")
  km <- data.frame(dist = set(cars$dist, "km"), speed = set(cars$speed, "km/h"))
  m <- data.frame(dist = set(km$dist, "m"))
  for (formula in c(speed ~ dist, speed ~ poly(as.double(dist), 2))) {
    plain <- krr_fit(formula, cars)
    fit <- krr_fit(formula, km)
    expect_equal(predict(fit, m), fitted(plain))
    expect_equal(predict(fit, cars), fitted(plain))
    expect_equal(krr_effects(fit, m)$average, krr_effects(plain)$average)
  }
  expect_equal(
    predict(krr_fit(km$dist, km$speed), m$dist),
    fitted(krr_fit(cars$dist, cars$speed))
  )
  expect_fault(
    predict(fit, data.frame(dist = set(1, "kg"))), "`dist` is in kg.*km"
  )
  km$more <- set(1:50, "m")
  expect_equal(
    fitted(krr_fit(speed ~ I(dist + more), km)),
    fitted(krr_fit(speed ~ I(dist + 1:50 / 1000), cars))
  )
  hours <- data.frame(wait = as.difftime(cars$dist, units = "hours"))
  fit <- krr_fit(cars$speed ~ log(as.double(wait)), hours)
  units(hours$wait) <- "mins"
  expect_equal(predict(fit, hours), fitted(fit))
})

test_that("long identifiers stay different as labels", {
  skip_if_not_installed("bit64")
  frame <- data.frame(id = bit64::as.integer64("1234567890123456789") + 0:3)
  fit <- expect_silent(krr_fit(c(1, 5, 2, 8) ~ factor(id), frame, lambda = 0))
  expect_equal(predict(fit, frame[2, , drop = FALSE]), 5)
})

quantity <- function(x, unit) units::set_units(x, unit, mode = "standard")

test_that("an offset is converted to the units of the response", {
  skip_if_not_installed("units")
  base <- (1:50) / 10
  plain <- krr_fit(dist ~ speed, cars, lambda = 1, offset = base)
  data <- data.frame(speed = cars$speed, dist = quantity(cars$dist, "m"))
  data$base <- quantity(100 * base, "cm")
  new <- transform(data, base = quantity(base, "km"))
  half <- data$base / 2
  by_column <- list(
    krr_fit(dist ~ speed, data, lambda = 1, offset = base),
    krr_fit(dist ~ speed + offset(base), data, lambda = 1),
    krr_fit(dist ~ speed + offset(base / 2), data,
      lambda = 1, offset = base / 2
    )
  )
  for (fit in by_column) expect_equal(predict(fit, new), fitted(plain))
  by_value <- list(
    krr_fit(data["speed"], data["dist"], lambda = 1, offset = data$base),
    krr_fit(data["speed"], data$dist, lambda = 1, offset = base),
    krr_fit(dist ~ speed + offset(half), data,
      lambda = 1, offset = new$base / 2
    )
  )
  for (fit in c(by_column, by_value)) {
    expect_equal(fitted(fit), fitted(plain))
    expect_equal(predict(fit, data, offset = new$base), fitted(plain))
    expect_equal(predict(fit, data, offset = base), fitted(plain))
  }
  heavy <- quantity(base, "kg")
  expect_fault(predict(fit, data, offset = heavy), "`offset` is in kg")
  expect_fault(krr_fit(dist ~ speed, data, offset = heavy), "`offset` is in kg")
  expect_fault(update(by_column[[2]], offset = 1:50), "units")
  expect_fault(update(by_column[[1]], cbind(dist, half) ~ .), "differ")
  expect_fault(krr_fit(1:50, data[2:3], offset = half), "differ")

  hours <- as.difftime(cars$dist, units = "hours")
  minutes <- as.difftime(60 * base, units = "mins")
  for (y in list(hours, quantity(cars$dist, "h"))) {
    for (offset in list(minutes, quantity(60 * base, "min"))) {
      fit <- krr_fit(cars$speed, y, lambda = 1, offset = offset)
      expect_equal(predict(fit, cars$speed, offset = minutes), fitted(plain))
      expect_equal(fitted(fit), fitted(plain))
    }
  }
})

test_that("an exposure and linear terms keep the units of the training data", {
  skip_if_not_installed("units")
  data <- transform(cars, area = quantity(1:50, "km^2"))
  small <- quantity(data$area, "m^2")
  counts <- function(area) {
    krr_fit(dist ~ speed, cars, family = poisson(), offset = log(area))
  }
  expect_equal(
    predict(counts(data$area), data, offset = log(small)), fitted(counts(1:50))
  )
  data$mass <- quantity(cars$dist, "kg")
  expect_equal(
    fitted(krr_fit(log(mass) ~ speed + offset(log(area)), data)),
    fitted(krr_fit(log(dist) ~ speed + offset(log(1:50)), data))
  )
  fit <- krr_fit(cars["speed"], cars$dist, linear = data["area"])
  plain <- krr_fit(cars["speed"], cars$dist, linear = 1:50)
  expect_equal(predict(fit, cars, linear = small), fitted(plain))
  expect_equal(predict(fit, cars[2, ], linear = small[2]), fitted(plain)[2])
  expect_equal(predict(fit, cbind(cars, area = small)), fitted(plain))
  expect_equal(kernel_matrix(data["area"], small), kernel_matrix(1:50))
  expect_equal(kernel_matrix(small, data["area"]), kernel_matrix(1:50))
})

test_that("a bandwidth with units is a distance in the data", {
  skip_if_not_installed("units")
  x <- cbind(trees$Girth, trees$Height)
  data <- data.frame(a = quantity(x[, 1], "m"))
  data$b <- quantity(x[, 2] / 1000, "km")
  for (make in list(kernel_gaussian, kernel_laplace, kernel_matern)) {
    kernel <- make(quantity(500, "cm"))
    expected <- dense_krr(x, trees$Volume, make(5), 1)
    for (scale in c(TRUE, FALSE)) {
      fit <- krr_fit(cbind(data, c = 1), trees$Volume, kernel, 1, scale = scale)
      expect_close(predict(fit, cbind(data, c = 1)), expected, 1e-9)
    }
    fit <- krr_fit(trees$Volume ~ a + I(2 * b / 2), data, kernel, 1)
    expect_close(fitted(fit), expected, 1e-9)
    expect_equal(kernel_matrix(data, kernel = kernel), plain_kernel(make(5), x))
    expect_equal(
      as.matrix(kernel_operator(quantity(x, "m"), kernel)),
      plain_kernel(make(5), x)
    )
  }
  expect_output(print(kernel), "bandwidth 500, nu 2.5, units cm")
  expect_equal(
    kernel_matrix(data, kernel = make(quantity(c(b = 900, a = 200), "cm"))),
    plain_kernel(make(c(2, 9)), x)
  )
  expect_equal(
    kernel_matrix(quantity(x, "degC"), kernel = make(quantity(5, "K"))),
    plain_kernel(make(5), x)
  )
  expect_fault(krr_fit(Volume ~ Girth, trees, kernel), "`Girth` has no units")
  expect_fault(krr_fit(x[, 1] ~ log(b), data, kernel), "has no units")
  expect_fault(kernel_matrix(quantity(x, "s"), kernel = kernel), "is in cm")
  expect_fault(kernel_polynomial(offset = quantity(1, "m")), "without units")
})

test_that("a bandwidth may be a time", {
  days <- as.Date("2020-01-01") + cars$speed
  times <- list(days, as.POSIXct(days), days - days[1])
  kernel <- kernel_gaussian(as.difftime(72, units = "hours"))
  expected <- dense_krr(cbind(cars$speed), cars$dist, kernel_gaussian(3), 1)
  for (time in times) {
    expect_close(fitted(krr_fit(time, cars$dist, kernel, 1)), expected, 1e-9)
  }
})

test_that("tuning and learning convert a bandwidth too", {
  skip_if_not_installed("units")
  x <- cbind(trees$Girth, trees$Height)
  tune <- function(x, ...) krr_tune(x, trees$Volume, folds = 1:31 %% 3, ...)
  tuned <- tune(quantity(x, "m"), bandwidth = quantity(c(500, 2000), "cm"))
  plain <- tune(x, bandwidth = c(5, 20), scale = FALSE)
  expect_equal(tuned$tuning$error, plain$tuning$error, tolerance = 1e-3)
  expect_equal(tuned$tuning$bandwidth, 100 * plain$tuning$bandwidth)
  expect_fault(tune(x, bandwidth = quantity(5, "m")), "no units")
  learn <- function(x, bandwidth) {
    set.seed(1)
    fitted(krr_learn(x, trees$Volume, kernel_gaussian(bandwidth)))
  }
  expect_equal(
    learn(quantity(x, "m"), quantity(500, "cm")), learn(x, 5 / apply(x, 2, sd))
  )
})

test_error <- function(fit, frame, y) sd(predict(fit, frame) - y)

test_that("a few far values cost little, in every verb", {
  skip_on_cran()
  skip_if_not_installed("mlbench")
  set.seed(3)
  clean <- as.data.frame(mlbench::mlbench.friedman1(700))[c(1:5, 11)]
  new <- clean[-(1:300), ]
  clean <- coded <- clean[1:300, ]
  coded$x.1[1] <- -9999
  coded$x.2[2:9] <- c(99, 1e9)
  for (verb in list(krr_fit, krr_tune, krr_learn)) {
    fit <- verb(y ~ ., coded)
    bound <- 1.25 * test_error(verb(y ~ ., clean), new, new$y)
    expect_lt(test_error(fit, new, new$y), bound)
    again <- krr_fit(y ~ ., coded, fit$kernel, fit$lambda)
    expect_close(predict(again, new), predict(heaviest(fit), new), 1e-3)
    nothing <- 0 * kernel_linear()
    again <- krr_fit(y ~ ., coded, fit$kernel + nothing, fit$lambda)
    expect_close(predict(again, new), predict(heaviest(fit), new), 1e-3)
  }
  unscaled <- krr_learn(y ~ ., coded, scale = FALSE)
  expect_lt(test_error(unscaled, new, new$y), bound)
})

test_that("a given bandwidth keeps the usual scaling", {
  x <- c(-9999, 1:50)
  fit <- krr_fit(x, sin(x), kernel_gaussian(1))
  expect_equal(c(fit$x), c(scale(x)))
})

test_that("only values beyond a wide gap are far", {
  set.seed(1)
  for (values in list(rnorm(500), rexp(500), rbinom(500, 1, 0.02), 1, 2:3)) {
    expect_true(all(is_near(values)))
  }
  expect_identical(which(!is_near(c(999, 99, rep(1:5, 20)))), 1:2)
})

test_that("a geometry does as well as its plain columns", {
  skip_on_cran()
  skip_if_not_installed("sf")
  set.seed(1)
  frame <- data.frame(
    x = rep(runif(50, 175, 185), each = 10),
    y = rep(runif(50, 40, 50), each = 10), z = -runif(500, 0, 1000)
  )
  frame$v <- 15 * exp(frame$z / 300) - frame$y / 5 + rnorm(500, sd = 0.2)
  compare <- function(verb, columns, crs) {
    mapped <- frame
    if (crs == 4326) mapped$x <- (mapped$x + 180) %% 360 - 180
    mapped <- sf::st_as_sf(mapped, coords = columns, crs = crs)
    new <- -(1:300)
    plain <- verb(frame[1:300, columns], frame$v[1:300])
    fit <- verb(v ~ geometry, mapped[1:300, ])
    expect_lt(
      test_error(fit, mapped[new, ], frame$v[new]),
      1.15 * test_error(plain, frame[new, ], frame$v[new])
    )
  }
  for (crs in c(4326, 3857)) {
    for (verb in list(krr_fit, krr_learn)) compare(verb, 1:3, crs)
  }
  frame[1:2] <- list(runif(500, 175, 185), runif(500, 40, 50))
  frame$v <- sin(5 * frame$x) + frame$y / 5 + rnorm(500, sd = 0.1)
  for (crs in c(4326, 3857)) compare(krr_learn, 1:2, crs)
})

test_that("local intervals equal their dense formula", {
  set.seed(1)
  x <- random_matrix(150, 2)
  z <- random_matrix(4, 2)
  y <- sin(x[, 1]) + rnorm(150, sd = 0.3)
  w <- runif(150, 0.5, 2)
  fit <- krr_fit(x, y, kernel_gaussian(c(1, 3)), 0.2, w, scale = FALSE)
  inverse <- solve(plain_kernel(fit$kernel, x) + diag(0.2 / w))
  squares <- dense_loo(fit, y, w = w)^2 * diag(inverse)
  s2 <- apply(plain_distances(z, x, c(1, 3)), 1, function(distances) {
    mean(squares[order(distances)[1:60]])
  })
  half <- qt(0.975, 60) * sqrt(s2 * (dense_variance(fit, z, w) + 0.2 / 2))
  band <- predict(fit, rbind(z, NA),
    interval = "prediction", weights = 2, noise = "local"
  )
  expect_equal(band[, "upr"] - band[, "fit"], c(half, NA))
})

test_that("they follow the noise, and cost little where it is constant", {
  set.seed(2)
  x <- runif(4000, 0, 4)
  training <- 1:1000
  bands <- function(y) {
    fit <- krr_fit(x[training], y[training], kernel_gaussian(1), 0.1)
    lapply(c(constant = "constant", local = "local"), function(noise) {
      predict(fit, x[-training],
        interval = "prediction", se_method = "approximate", noise = noise
      ) - y[-training]
    })
  }
  found <- bands(sin(x) + rnorm(4000, sd = exp(x) / 50))
  for (rows in split(1:3000, cut(x[-training], 3))) {
    expect_covers(found$local[rows, ], 0)
  }
  widths <- sapply(bands(sin(x) + rnorm(4000)), function(band) {
    mean(band[, "upr"] - band[, "lwr"])
  })
  expect_close(widths[["local"]], widths[["constant"]], 0.05)
})

test_that("they follow a variable that drives only the noise", {
  set.seed(3)
  d <- data.frame(x = runif(1200), u = runif(1200), lab = gl(4, 1, 1200))
  d$idle <- random_matrix(1200, 20)
  new <- d[601:1200, ]
  by_label <- c(1, 0.2, 1, 0.5)[d$lab]
  check <- function(sd, formula, bandwidth, ...) {
    d$y <- sin(6 * d$x) + rnorm(1200, sd = sd)
    fit <- krr_fit(formula, d[1:600, ], kernel_gaussian(bandwidth), 0.5, ...)
    band <- predict(fit, new, interval = "prediction", noise = "local")
    ratios <- (band[, "upr"] - band[, "fit"]) / (1.96 * sd[601:1200])
    expect_lt(mean(abs(log(ratios))), 0.25)
    expect_covers(band, d$y[601:1200], 0.035)
  }
  check(by_label, y ~ x + lab, c(1, rep(1e3, 4)))
  check(by_label, y ~ x, 1, linear = ~lab)
  check(exp(-2 * d$u), y ~ x + u + idle, c(1, rep(1e3, 21)))
  check(exp(-2 * d$u) * by_label, y ~ x, 1, linear = ~ u + lab)
})

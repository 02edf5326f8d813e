far_groups <- function(spread, first = 0, size = 8) {
  g <- gl(20, size)
  effects <- rnorm(20, sd = spread) + first * (1:20 == 1)
  data.frame(g, mean = effects[g], y = effects[g] + rnorm(20 * size))
}

test_that("a far group is fitted, and lone outliers in and beside it are not", {
  set.seed(1)
  for (first in c(50, 1e4)) {
    d <- far_groups(1, first)
    wild <- c(2L, 20L, 77L)
    means <- tapply(d$y[-wild], d$g[-wild], mean)[d$g]
    d$y[wild] <- d$y[wild] + c(1e9, 50, -1000)
    fits <- list(krr_fit(y ~ (1 | g), d, family = krr_student()))
    if (first == 50) fits[[2]] <- krr_learn(y ~ g, d, family = krr_student())
    for (fit in fits) {
      expect_lt(max(abs(fitted(fit) - means)), 0.7)
      expect_setequal(order(weights(fit, "working"))[1:3], wild)
    }
  }
})

test_that("outliers that meet by chance are no group", {
  set.seed(2)
  g <- gl(75, 2)
  d <- data.frame(g, y = rnorm(75)[g] + rnorm(150))
  wild <- c(1:4, seq(11, 150, by = 8))
  d$y[wild] <- d$y[wild] + 1000
  expect_lt(max(fitted(krr_fit(y ~ (1 | g), d, family = krr_student()))), 4)
})

test_that("groups may differ by far more than the noise", {
  set.seed(3)
  for (spread in c(100, 1e5)) {
    d <- far_groups(spread, size = 3)
    within <- sum((d$y - ave(d$y, d$g))^2) / 40
    for (family in list(NULL, krr_student(1000))) {
      # A family's likelihood is not the restricted one.
      between <- var(tapply(d$y, d$g, mean)) * (20 - !is.null(family)) / 20 -
        within / 3
      fit <- expect_silent(krr_fit(y ~ (1 | g), d, family = family))
      expect_close(krr_components(fit)$estimate[1], between, 0.02)
      expect_close(sigma(fit)^2, within, 0.02)
    }
  }
})

test_that("neither a huge level nor a steep line changes the noise", {
  set.seed(5)
  d <- replace(far_groups(2), "t", list(rnorm(160)))
  d$y[9] <- 40
  for (family in list(krr_student(), replace(gaussian(), "dispersion", 1))) {
    fit <- krr_fit(y ~ (1 | g), d, linear = ~t, family = family)
    shifted <- expect_silent(update(fit, y + 1e9 ~ .))
    expect_equal(krr_components(shifted), krr_components(fit), tolerance = 1e-4)
    expect_equal(logLik(shifted), logLik(fit), tolerance = 1e-6)
    expect_close(fitted(shifted) - 1e9, fitted(fit), 1e-5)
    expect_close(sigma(update(fit, y + 1e6 * t ~ .)), sigma(fit), 0.01)
  }
})
